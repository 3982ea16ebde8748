// Mends faults in Bokeh and Panel. These are private names, which a later release may lack.
export function render({model, el, view}) {
  el.hidden = true
  mend("models/plots/plot_canvas", "PlotView", "after_resize", refit)
  mend("models/layouts/layout_dom", "LayoutDOMView", "update_layout", restyleOnce)
  mend("core/dom", "InlineStyleSheet", "_update", writeStyle)
  mend("models/layouts/layout_dom", "LayoutDOMView", "_after_resize", layOutOnce)
  mend("core/ui_gestures", "UIGestures", "_start_timeout", allowHesitation)
  model.on("after_render", () => requestAnimationFrame(() => view.root.compute_layout?.()))
}

// Puts `mended` in a method's place, once. It is given the object, a way to call the original,
// and the arguments.
function mend(module, kind, method, mended) {
  let views = null
  try {
    views = Bokeh.require(module)[kind].prototype
  } catch {}
  const original = views?.[method]
  if (!original || original.ldxIsMended) return
  views[method] = function(...rest) { mended(this, () => original.apply(this, rest), ...rest) }
  views[method].ldxIsMended = true
}

// Bokeh can miss that a plot was resized, when a parent measures it first without being resized
// itself. The plot then overflows its place.
function refit(plot, afterResize) {
  afterResize()
  const [laid, now] = [plot.layout?.bbox, plot.bbox]
  const stale = laid && (laid.width !== now.width || laid.height !== now.height)
  if (stale && plot.is_displayed) plot.compute_layout?.()
}

// When anything is shown or hidden, Bokeh clears the styles of the whole page and writes them again.
// In between a plot reads its own, so the browser sees the boxes stop being flexible. It then rebuilds
// all that is in them, which is slow and lets go of a slider that is being dragged. So the styles are
// only drafted meanwhile, and those that have changed are written at the end.
let drafted = null

function restyleOnce(_, updateLayout) {
  if (drafted) return updateLayout()
  const sheets = drafted = new Set()
  try {
    updateLayout()
  } finally {
    drafted = null
    for (const sheet of sheets) {
      const {css} = sheet
      delete sheet.css
      sheet._update(css)
    }
  }
}

function writeStyle(sheet, write, css) {
  if (drafted) {
    drafted.add(sheet)
    Object.defineProperty(sheet, "css", {value: css, configurable: true})  // for Bokeh to append to
  } else if (css !== sheet.css) {
    write()
  }
}

// Panel lays the whole page out again for each scripted control that is resized. The browser reports
// all of a frame's together, so the first layout serves the rest.
function layOutOnce(view, layOut) {
  const isControl = view.model.type.endsWith(".ReactiveESM") && !view.child_views?.length
  const frame = document.timeline.currentTime
  if (isControl && view.root.ldxLaidOutAt === frame) return
  if (isControl) view.root.ldxLaidOutAt = frame
  layOut()
}

// Bokeh takes a press that rests for 0.3 seconds for a long press, which neither clicks nor drags.
// Our plots have no use for those. Toolbars, and others' plots in a notebook, keep them.
function allowHesitation({hit_area: area, must_be_target: isPlot}, awaitLongPress) {
  if (!(isPlot && area && getComputedStyle(area).getPropertyValue("--ldx-paper"))) awaitLongPress()
}
