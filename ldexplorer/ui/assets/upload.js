// Sends a file a piece at a time, each when the server asks for it.
import {encoded, onReply, pacer} from "./pieces.js"

export function render({model, el}) {
  el.innerHTML = `<label class="chooser"><span></span><input type="file"></label>
    <div class="help"></div>`
  const [input, caption, help] = ["input", "span", ".help"].map((name) => el.querySelector(name))
  let file = null, serial = 0, pace = null
  const rest = () => { caption.textContent = model.label; file = null; input.value = "" }
  rest()
  help.textContent = model.help

  function begin(chosen) {
    if (!chosen) return
    file = chosen
    pace = pacer()
    model.send_msg({serial: ++serial, name: file.name, size: file.size})
  }
  onReply(model, ({serial: asked, offset}) => {
    if (asked !== serial || file === null) return
    if (offset === null) return rest()
    caption.textContent = `Uploading… ${Math.round(100 * offset / file.size)}%`
    encoded(file.slice(offset, offset + pace())).then(
      (piece) => model.send_msg({serial: asked, piece}), () => model.send_msg({serial: asked, unreadable: true}))
  })
  input.addEventListener("change", () => begin(input.files[0]))
  if (model.paste) {
    el.classList.add("text")
    el.insertAdjacentHTML("afterbegin", `<h3><label for="cells">Cells from a spreadsheet</label></h3>
      <textarea id="cells" class="typed" rows="9" wrap="off" spellcheck="false"
        placeholder="Paste them here, with their column names."
        style="display: block; width: 100%; text-align: left; resize: vertical"></textarea>
      <button style="width: 100%; margin: 0.4em 0 1.2em">Read the pasted text</button>`)
    el.querySelector("button").addEventListener(
      "click", () => begin(new File([el.querySelector("textarea").value], "")))
  }

  const zone = model.whole_page ? window : el
  zone.addEventListener("dragover", (event) => event.preventDefault())
  zone.addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return
    event.preventDefault()
    event.stopPropagation()
    begin(event.dataTransfer.files[0])
  })
}
