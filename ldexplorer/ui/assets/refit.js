// Bokeh can miss that a plot was resized, when a parent measures it first without being resized
// itself. The plot then overflows its place.
export function render({model, el, view}) {
  el.hidden = true
  let plots = null
  try {
    plots = Bokeh.require("models/plots/plot_canvas").PlotView.prototype
  } catch {} // these are Bokeh's private names, which a later release may lack
  if (plots?.after_resize && plots.compute_layout && !plots.ldxRefits) {
    const afterResize = plots.after_resize
    plots.ldxRefits = true
    plots.after_resize = function() {
      afterResize.call(this)
      const [laid, now] = [this.layout?.bbox, this.bbox]
      const stale = laid && (laid.width !== now.width || laid.height !== now.height)
      if (stale && this.is_displayed) this.compute_layout()
    }
  }
  model.on("after_render", () => requestAnimationFrame(() => view.root.compute_layout?.()))
}
