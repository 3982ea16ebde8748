// The top bar is one stop for Tab, and arrow keys move within it. Menus open without the server.
const SWITCHES = [
  ["undo", "Undo", "Go back one step (Ctrl+Z)"],
  ["redo", "Redo", "Repeat what was undone (Ctrl+Shift+Z)"],
  ["present", "Present", "Large type, and most of the screen for the plot"],
  ["dark", "Dark", "Light marks on a dark page"],
]

export function render({model, el}) {
  el.classList.add("text")
  const add = (parent, tag, properties = {}) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties))
  const bar = add(el, "nav", {className: "bar", role: "toolbar", ariaLabel: "Menus"})
  add(bar, "strong", {textContent: "ldexplorer"})
  const stops = [], lists = new Map(), items = new Map(), switches = new Map()
  const stop = (parent, properties) => {
    stops.push(add(parent, "button", {tabIndex: stops.length ? -1 : 0, ...properties}))
    return stops.at(-1)
  }
  const opened = () => stops.find((button) => button.ariaExpanded === "true")

  function open(button) {
    for (const [other, list] of lists) {
      other.ariaExpanded = String(other === button)
      list.hidden = other !== button
    }
    const list = lists.get(button)
    if (!list) return
    const room = bar.clientWidth - list.offsetWidth
    list.style.left = `${Math.max(0, Math.min(button.offsetLeft, room))}px`
    list.firstChild.focus()
  }

  for (const [title, entries] of model.menus) {
    const button = stop(bar, {textContent: title, ariaHasPopup: "menu", ariaExpanded: "false"})
    const list = add(bar, "div", {className: "menu", role: "menu", ariaLabel: title, hidden: true})
    lists.set(button, list)
    button.addEventListener("click", () => open(list.hidden ? button : null))
    for (const [name, label, help] of entries) {
      const item = add(list, "button", {role: "menuitem", tabIndex: -1, ariaLabel: label, title: help})
      add(item, "b", {textContent: label})
      add(item, "span", {className: "help", textContent: help})
      items.set(name, {item, button})
      item.addEventListener("click", () => {
        open(null)
        button.focus()
        window.ldxToolWantsFocus = name
        window.dispatchEvent(new Event("ldx-focus-tool"))
        model.send_msg(name)
      })
    }
  }
  add(bar, "span", {className: "gap"})
  for (const [name, textContent, title] of SWITCHES) {
    switches.set(name, stop(bar, {textContent, title}))
    switches.get(name).addEventListener("click", () => model.send_msg(name))
  }
  if (model.user) {
    add(bar, "span", {className: "user", textContent: model.user, title: model.user})
    stop(bar, {textContent: "Log out"}).addEventListener("click", () => location.assign("./logout"))
  }

  bar.addEventListener("focusin", ({target}) => {
    if (stops.includes(target)) for (const button of stops) button.tabIndex = button === target ? 0 : -1
  })
  bar.addEventListener("focusout", ({relatedTarget}) => {
    if (relatedTarget && !bar.contains(relatedTarget)) open(null)
  })
  bar.addEventListener("keydown", (event) => {
    const current = opened(), list = lists.get(current)
    const step = (among, from, by) => among.at((among.indexOf(from) + by) % among.length)
    const across = {ArrowRight: 1, ArrowLeft: -1}[event.key], down = {ArrowDown: 1, ArrowUp: -1}[event.key]
    if (across) {
      const next = step(stops, current ?? event.target, across)
      next.focus()
      if (current) open(next)
    } else if (down && list) step([...list.children], event.target, down).focus()
    else if (down) open(event.target)
    else return
    event.preventDefault()
    event.stopPropagation()
  })

  function onKey(event) {
    const letter = (event.ctrlKey || event.metaKey) && event.key.toLowerCase()
    const typing = event.composedPath()[0].matches?.("textarea, input:is([type=text], [type=search], :not([type]))")
    if ((letter === "z" || letter === "y") && !typing) {
      event.preventDefault()
      event.stopPropagation()
      model.send_msg(letter === "z" && !event.shiftKey ? "undo" : "redo")
    }
    if (event.key !== "Escape" || event.defaultPrevented) return
    const current = opened()
    if (current) {
      open(null)
      current.focus()
    } else if (model.tool) model.send_msg("close")
  }
  const onPointer = (event) => event.composedPath().includes(bar) || open(null)
  const outer = (node) => node.getRootNode().host
  let zone = null
  model.on("after_render", () => {
    zone = model.whole_page ? window : outer(outer(el))
    zone?.addEventListener("keydown", onKey)
  })
  window.addEventListener("pointerdown", onPointer)
  model.on("remove", () => {
    zone?.removeEventListener("keydown", onKey)
    window.removeEventListener("pointerdown", onPointer)
  })

  let shown = model.tool
  function show() {
    // A tool that closes would take the focus with it.
    const focused = window.ldxFocusedTool
    if (!model.tool && shown && focused === shown) items.get(shown)?.button.focus()
    shown = model.tool
    for (const button of lists.keys()) button.classList.toggle("current", button === items.get(shown)?.button)
    for (const [name, {item}] of items) item.ariaCurrent = String(name === shown)
    for (const name of ["present", "dark"]) switches.get(name).ariaPressed = String(model.pressed.includes(name))
    for (const name of ["undo", "redo"]) switches.get(name).ariaDisabled = String(model.disabled.includes(name))
  }
  for (const name of ["tool", "pressed", "disabled"]) model.on(name, show)
  show()
}
