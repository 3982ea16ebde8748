// Unlike an HTML pane, a change here does not make Bokeh lay the page out again.
export function render({model, el}) {
  el.classList.add("text")
  const show = () => {
    const focused = el.getRootNode().activeElement?.dataset.value
    el.innerHTML = model.html
    el.hidden = model.html === ""
    for (const item of el.querySelectorAll("[data-value]")) {
      if (item.dataset.value === focused) item.focus()
    }
    if (el.querySelector("[data-frame]")) window.dispatchEvent(new Event("ldx-frame"))
  }
  el.addEventListener("click", (event) => {
    const item = event.target.closest("[data-value]")
    if (item) model.send_msg(item.dataset.value)
  })
  model.on("html", show)
  show()
}
