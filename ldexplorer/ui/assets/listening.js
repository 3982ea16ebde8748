// A notebook drops every change that arrives before its output's views are built. This says when.
export function render({model, el}) {
  el.hidden = true
  const timer = setInterval(() => {
    if (!model.document?.roots().some((root) => root.id in Bokeh.index && root.children)) return
    clearInterval(timer)
    el.getRootNode().host.getRootNode().host.addEventListener("keydown", pressEnter)
    model.send_msg("ldx-listening")
  }, 30)
  model.on("remove", () => clearInterval(timer))
}

// JupyterLab swallows what Enter would do, so it is done here.
function pressEnter(event) {
  const [target] = event.composedPath()
  if (event.key !== "Enter" || !target.matches("input, button")) return
  event.preventDefault()
  if (target.matches("button")) target.click()
  else target.dispatchEvent(new Event("change"))
}
