// A notebook drops every change that arrives before its output's views are built. This says when.
export function render({model, el}) {
  el.hidden = true
  const timer = setInterval(() => {
    if (!model.document?.roots().some((root) => root.id in Bokeh.index && root.children)) return
    clearInterval(timer)
    const output = el.getRootNode().host.getRootNode().host
    output.dataset.lmSuppressShortcuts = "true" // JupyterLab looks for this
    output.addEventListener("keydown", keepKey)
    stopEchoes(model.document)
    model.send_msg("ldx-listening")
  }, 30)
  model.on("remove", () => clearInterval(timer))
}

// Panel 1.9 and jupyter_bokeh send Python's own changes back to it, where a late one undoes what
// came after.
function stopEchoes(document) {
  const announce = document._trigger_on_change // a private name, which a later release may lack
  if (!announce) return
  document._trigger_on_change = (event) => {
    const isEcho = (event.events ?? [event]).every(({sync, model}) => model && sync === false)
    if (!isEcho) announce.call(document, event)
  }
}

// A notebook cannot see that the focus is in one of our boxes, and would take letters for its own
// shortcuts. JupyterLab also swallows what Enter would do, so it is done here.
function keepKey(event) {
  const [target] = event.composedPath()
  if (target.matches("input, textarea, select")) event.stopPropagation()
  if (event.key !== "Enter" || !target.matches("input, button")) return
  event.preventDefault()
  if (target.matches("button")) target.click()
  else target.dispatchEvent(new Event("change"))
}
