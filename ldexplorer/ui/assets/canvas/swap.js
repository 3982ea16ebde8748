// Once drawing is over, Bokeh would leave the brush on, the hover off, and dragging unassigned.
const tool = cb_obj.active_drag
hover.active = tool !== brush
if (tool !== brush) {
  brush.active = tool.active = false
  tool.active = true
}
