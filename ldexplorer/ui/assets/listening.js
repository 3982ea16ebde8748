// A notebook drops every change that arrives before its output's views are built. This says when.
export function render({model, el}) {
  el.hidden = true
  const timer = setInterval(() => {
    if (!model.document?.roots().some((root) => root.id in Bokeh.index && root.children)) return
    clearInterval(timer)
    el.getRootNode().host.getRootNode().host.addEventListener("keydown", pressEnter)
    model.document.roots().forEach(stopEchoes)
    model.send_msg("ldx-listening")
  }, 30)
  model.on("remove", () => clearInterval(timer))
}

// Panel 1.9 sends Python's own changes back to it, where a late one undoes what came after.
function stopEchoes(manager) {
  const send = manager._document_changed // a private name, which a later release may lack
  if (manager.client_comm_id && send) {
    manager._document_changed = (event) => event.sync === false || send.call(manager, event)
  }
}

// JupyterLab swallows what Enter would do, so it is done here.
function pressEnter(event) {
  const [target] = event.composedPath()
  if (event.key !== "Enter" || !target.matches("input, button")) return
  event.preventDefault()
  if (target.matches("button")) target.click()
  else target.dispatchEvent(new Event("change"))
}
