// Bokeh's own checkbox has no label element, so its text cannot be clicked or read aloud.
export function render({model, el}) {
  el.innerHTML = `<label><input type="checkbox" aria-describedby="help"> <span></span></label>
    <div id="help" class="help"></div>`
  const [box, label, help] = ["input", "span", "#help"].map((name) => el.querySelector(name))
  const show = () => {
    box.checked = model.value
    label.textContent = model.label
    help.textContent = model.help
  }
  box.addEventListener("change", () => { model.value = box.checked })
  for (const name of ["value", "label", "help"]) model.on(name, show)
  show()
}
