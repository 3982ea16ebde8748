// A list of columns to tick, with a search box. Only the first matches are put on the page.
const MOST_LISTED = 500

export function render({model, el}) {
  el.classList.add("text")
  el.innerHTML = `<h3>Columns to cluster</h3>
    <div class="chooser-head">
      <input class="typed" type="search" placeholder="Find…" aria-label="Find a column">
      <button title="Tick every column that is found">All</button>
      <button title="Untick every column that is found">None</button>
      <button title="Tick the columns that are clustered at first">Usual</button></div>
    <div class="columns" role="group" aria-label="Columns to cluster"></div>
    <div class="help" role="status"></div>`
  const [search, list, help] = ["input", ".columns", ".help"].map((name) => el.querySelector(name))
  const [all, none, usual] = el.querySelectorAll("button")
  let ticked = new Set(), editing = null // the column whose name and kind are open to change

  const found = () => model.entries.filter(
    ({name}) => name.toLowerCase().includes(search.value.toLowerCase()))
  const add = (parent, tag, properties) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties))

  function addMenu(line, column) {
    const menu = add(line, "select", {ariaLabel: `Transform of ${column}`})
    for (const [value, textContent] of model.offered) add(menu, "option", {value, textContent})
    menu.addEventListener("change", (event) => {
      event.stopPropagation()
      model.send_msg({column, kind: menu.value})
      menu.value = model.transforms[column] // until the server has agreed
    })
    return menu
  }
  function addEditor({name: column, kind}) {
    const editor = add(list, "div", {className: "editor"})
    const name = add(editor, "input",
      {className: "typed", value: column, maxLength: 200, ariaLabel: `Name of ${column}`})
    const menu = add(editor, "select", {ariaLabel: `Kind of ${column}`})
    for (const value of model.kinds) add(menu, "option", {value, textContent: value})
    menu.value = kind
    editor.addEventListener("change", (event) => {
      event.stopPropagation()
      model.send_msg(event.target === menu ? {column, holds: menu.value} : {column, name: name.value})
      menu.value = kind // until the server has agreed
    })
  }
  function showTicks() {
    for (const box of list.querySelectorAll("[type=checkbox]")) {
      box.checked = ticked.has(box.value)
      const line = box.closest(".line"), known = Object.hasOwn(model.transforms, box.value)
      const menu = line.querySelector("select") ?? (known && addMenu(line, box.value))
      if (menu) Object.assign(menu, {hidden: !known, value: known ? model.transforms[box.value] : ""})
    }
    const usable = model.entries.filter((entry) => entry.usable).length
    help.textContent = ticked.size ? `${ticked.size} of the ${usable} with numbers or categories.`
      : usable ? "Tick at least one. Until then the picture stays as it is."
      : "No column holds numbers."
    help.classList.toggle("warning", !ticked.size)
  }
  function showList() {
    const entries = found(), more = entries.length - MOST_LISTED
    const scrolled = list.scrollTop
    list.replaceChildren()
    for (const entry of entries.slice(0, MOST_LISTED)) {
      const {name, kind, reason, usable} = entry, line = add(list, "div", {className: "line"})
      const label = add(line, "label"), open = name === editing
      add(label, "input", {type: "checkbox", value: name, disabled: !usable, ariaLabel: name})
      const words = add(label, "span", {className: "name", textContent: name})
      if (reason && reason !== kind) add(words, "span", {className: "note", textContent: reason})
      add(line, "button", {
        className: "kind", textContent: kind, title: "Change its kind or its name",
        ariaLabel: `Edit ${name}`, ariaExpanded: open,
        onclick() {
          editing = open ? null : name
          showList()
          list.querySelector(".editor select")?.focus()
        },
      })
      if (open) addEditor(entry)
    }
    if (more > 0) add(list, "p", {className: "note", textContent: `Search for the ${more} more.`})
    if (!entries.length) add(list, "p", {className: "note", textContent: "No name holds that."})
    showTicks()
    list.scrollTop = scrolled
  }
  function tick(names, on) {
    for (const name of names) on ? ticked.add(name) : ticked.delete(name)
    showTicks()
    if (ticked.size) model.send_msg([...ticked])
  }
  const namesOf = (entries) => entries.filter((e) => e.usable).map((e) => e.name)

  list.addEventListener("change", ({target}) => tick([target.value], target.checked))
  search.addEventListener("input", showList)
  all.addEventListener("click", () => tick(namesOf(found()), true))
  none.addEventListener("click", () => tick(namesOf(found()), false))
  usual.addEventListener("click", () => {
    ticked.clear()
    tick(namesOf(model.entries.filter((entry) => entry.usual)), true)
  })
  const follow = () => { ticked = new Set(model.chosen); showTicks() }
  model.on("chosen", follow)
  model.on("transforms", showTicks)
  model.on("entries", () => { follow(); showList() })
  follow()
  showList()
}
