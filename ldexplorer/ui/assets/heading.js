// A tool's title. It takes the focus when the tool was chosen from a menu, and not otherwise.
export function render({model, el}) {
  el.classList.add("text")
  el.innerHTML = `<header style="display: flex; align-items: center; gap: 0.5em">
    <h2 tabindex="-1" style="flex: 1; margin: 0; outline: none"></h2>
    <button aria-label="Close the tool" title="Close (Escape)" style="padding: 0 0.55em">×</button></header>`
  const [title, close] = el.firstChild.children
  close.addEventListener("click", () => model.send_msg("close"))

  function focus(tries = 120) {
    if (!model.tool || window.ldxToolWantsFocus !== model.tool) return
    title.focus()
    if (title.matches(":focus")) window.ldxToolWantsFocus = null
    else if (tries) requestAnimationFrame(() => focus(tries - 1)) // it is not laid out yet
  }
  function show() {
    title.textContent = model.title
    title.dataset.tool = model.tool
    el.hidden = !model.tool
    focus()
  }
  const onAsked = () => focus()
  const onFocus = (event) => {
    const inside = event.composedPath().includes(el.getRootNode().host.getRootNode().host)
    if (model.tool) window.ldxFocusedTool = inside ? model.tool : null
  }
  window.addEventListener("ldx-focus-tool", onAsked)
  // Focus that moves within a shadow tree is not reported outside it, so keys and presses are.
  for (const name of ["keydown", "pointerdown"]) window.addEventListener(name, onFocus, true)
  model.on("remove", () => {
    window.removeEventListener("ldx-focus-tool", onAsked)
    for (const name of ["keydown", "pointerdown"]) window.removeEventListener(name, onFocus, true)
  })
  for (const name of ["tool", "title"]) model.on(name, show)
  show()
}
