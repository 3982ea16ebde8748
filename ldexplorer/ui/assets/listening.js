// A notebook drops every change that arrives before its output's views are built. This says when.
export function render({model, el}) {
  el.hidden = true
  const timer = setInterval(() => {
    if (!model.document?.roots().some((root) => root.id in Bokeh.index && root.children)) return
    clearInterval(timer)
    model.send_msg("ldx-listening")
  }, 30)
  model.on("remove", () => clearInterval(timer))
}
