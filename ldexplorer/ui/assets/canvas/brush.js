// Follows the pointer with the brush, and reports the stroke so far. Each report holds the whole
// stroke, so none is lost where a slow link merges two of them.
const INTERVAL = 200
const {event_name: kind, x, y} = cb_obj
// Switching the toolbar's pan or lasso off again brings the brush back.
if (toolbar.active_drag === brush && toolbar.gestures.pan.active == null) brush.active = true
const inside = x >= xs.start && x <= xs.end && y >= ys.start && y <= ys.end
const hovering = brush.active && inside && kind != "mouseleave" && kind != "panend"
if (hovering || cursor.data.x.length) cursor.data = hovering ? {x: [x], y: [y]} : {x: [], y: []}
if (!brush.active || kind == "mousemove" || kind == "mouseleave") return

if (kind == "panstart") report.stroke = {id: Math.random(), x: [], y: [], sent: 0}
const stroke = report.stroke
if (stroke == null) return
if (inside) {
  stroke.x.push(x)
  stroke.y.push(y)
}
if (kind == "panend" || performance.now() - stroke.sent > INTERVAL) {
  stroke.sent = performance.now()
  report.data = {x: [...stroke.x], y: [...stroke.y], id: stroke.x.map(() => stroke.id)}
}
if (kind == "panend") {
  report.stroke = null
  setTimeout(() => report.stroke == null && (ink.data = {xs: [], ys: []}), INTERVAL)
}
