const MOVES = {Left: ["←", -1, 0], Up: ["↑", 0, 1], Down: ["↓", 0, -1], Right: ["→", 1, 0]}

export function render({model, el}) {
  el.classList.add("text")
  el.innerHTML = `<div role="group" aria-label="Move the probe" style="display: flex; gap: 0.4em">
    </div><div class="help">Move the probe. Arrow keys work here; Shift goes further.</div>`
  const move = (name, {shiftKey}) =>
    model.send_msg(MOVES[name].slice(1).map((step) => step * (shiftKey ? 5 : 1)))
  for (const [name, [sign]] of Object.entries(MOVES)) {
    const button = el.firstChild.appendChild(document.createElement("button"))
    button.textContent = sign
    button.style.flex = "1"
    button.setAttribute("aria-label", `Probe ${name.toLowerCase()}`)
    button.addEventListener("click", (event) => move(name, event))
  }
  el.addEventListener("keydown", (event) => {
    if (!event.key.startsWith("Arrow")) return
    event.preventDefault()
    event.stopPropagation()
    move(event.key.slice("Arrow".length), event)
  })
}
