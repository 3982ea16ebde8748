// Only the browser knows the address that the page was reached by, behind whatever proxy.
export function render({model, el}) {
  el.classList.add("text")
  el.innerHTML = `<textarea class="bk-input" readonly rows="3" aria-label="Link"
      style="width: 100%; resize: none; word-break: break-all"></textarea>
    <button style="width: 100%">Copy the link</button><div class="help" role="status"></div>`
  const [box, button, help] = el.children
  function show() {
    box.value = (model.address || location.origin + location.pathname) + model.query
    help.textContent = "It follows the picture as you change it."
  }
  button.addEventListener("click", async () => {
    box.select()
    // A page served over plain HTTP, as in a classroom, has no clipboard API.
    const copied = await navigator.clipboard?.writeText(box.value).then(() => true, () => false)
    const done = copied || document.execCommand("copy")
    help.textContent = done ? "Copied." : "The link is selected: copy it with the keyboard."
  })
  box.addEventListener("focus", () => box.select())
  model.on("query", show)
  show()
}
