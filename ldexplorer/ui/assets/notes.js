// Shows as many whole notes as fit in two lines, and a button that lists them all.
export function render({model, el}) {
  el.classList.add("text")
  el.innerHTML = `<div class="notes"></div><div class="details all" hidden></div>`
  const [line, list] = el.children
  const more = Object.assign(document.createElement("button"), {className: "link"})
  const make = (tag) => model.notes.map(([textContent, className]) =>
    Object.assign(document.createElement(tag), {textContent: `${textContent} `, className}))
  let spans = []

  function open(wanted) {
    list.hidden = !wanted
    more.setAttribute("aria-expanded", wanted)
  }
  function fit() {
    for (const span of spans) span.hidden = false
    more.hidden = true
    const room = 2.5 * parseFloat(getComputedStyle(line).lineHeight)
    for (let k = spans.length - 1; k > 0 && line.offsetHeight > room; k--) {
      spans[k].hidden = true
      more.hidden = false
      more.textContent = `${spans.length - k} more ${k + 1 < spans.length ? "notes" : "note"}`
      more.classList.toggle("warning", spans.slice(k).some((span) => span.matches(".warning")))
    }
    if (more.hidden) open(false)
  }
  function show() {
    line.replaceChildren(...(spans = make("span")), more)
    list.replaceChildren(...make("p"))
    fit()
  }
  const dismiss = (event) => {
    if (event.key ? event.key === "Escape" : !event.composedPath().includes(el)) open(false)
  }
  more.addEventListener("click", () => open(list.hidden))
  for (const name of ["pointerdown", "keydown"]) window.addEventListener(name, dismiss, true)
  const watcher = new ResizeObserver(() => requestAnimationFrame(fit))
  watcher.observe(el)
  model.on("remove", () => {
    for (const name of ["pointerdown", "keydown"]) window.removeEventListener(name, dismiss, true)
    watcher.disconnect()
  })
  model.on("notes", show)
  show()
}
