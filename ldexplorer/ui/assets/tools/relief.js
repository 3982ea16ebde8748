// A Plotly surface. Plotly's script is large, so it is fetched over the page's own connection when
// this first shows: that needs no internet, and works alike in a served page and in a notebook.
import {Arrival, onReply} from "../pieces.js"

const FIRST_CAMERA = {eye: {x: -0.55, y: -1.5, z: 0.72}, center: {x: 0, y: 0, z: -0.25}, up: {x: 0, y: 0, z: 1}}
const NO_WEBGL = "This browser has no WebGL, which the 3-D view needs. Switch on its graphics " +
  "acceleration, or close 3-D: the main plot shows the same surface from above."

function hasWebGL() {
  const context = document.createElement("canvas").getContext("webgl")
  context?.getExtension("WEBGL_lose_context")?.loseContext()
  return Boolean(context)
}

async function loadPlotly(packed) {
  const stream = packed.stream().pipeThrough(new DecompressionStream("gzip"))
  // As a private module, so that neither RequireJS nor a notebook's own Plotly is disturbed.
  const module = {exports: {}}, own = window.Plotly
  new Function("module", "exports", "define", await new Response(stream).text())(module, module.exports)
  window.Plotly = own
  return module.exports
}

function turned({eye, center, up}, around, over, scale) {
  const [x, y, z] = ["x", "y", "z"].map((axis) => eye[axis] - center[axis])
  const reach = Math.hypot(x, y, z) * scale, bearing = Math.atan2(y, x) + around
  const tilt = Math.max(-1.5, Math.min(1.5, Math.atan2(z, Math.hypot(x, y)) + over))
  const flat = reach * Math.cos(tilt)
  return {center, up, eye: {
    x: center.x + flat * Math.cos(bearing),
    y: center.y + flat * Math.sin(bearing),
    z: center.z + reach * Math.sin(tilt),
  }}
}

export function render({model, el}) {
  el.classList.add("holder")
  el.innerHTML = `<p class="waiting muted">Loading the 3-D view…</p>
    <div class="relief" tabindex="0" role="application" aria-label="The density in three dimensions"></div>`
  const [message, plot] = el.children
  if (!hasWebGL()) {
    message.textContent = NO_WEBGL
    message.classList.replace("muted", "warning")
    plot.remove()
    return
  }
  let Plotly = null, camera = FIRST_CAMERA, listening = false, queue = Promise.resolve()

  async function paint() {
    if (Plotly === null || !model.figure || plot.clientWidth === 0) return
    const {data, layout} = JSON.parse(model.figure)
    Object.assign(layout, {width: plot.clientWidth, height: plot.clientHeight})
    layout.scene.camera = structuredClone(camera)
    await Plotly.react(plot, data, layout, {displayModeBar: false, plotGlPixelRatio: Math.max(1.5, devicePixelRatio)})
    message.hidden = true
    if (listening) return
    listening = true
    for (const name of ["plotly_relayouting", "plotly_relayout"]) {
      plot.on(name, (change) => { camera = change["scene.camera"] ?? camera })
    }
  }
  const draw = () => { queue = queue.then(paint).catch(console.error) }
  const look = (to) => {
    camera = to
    if (listening) Plotly.relayout(plot, {"scene.camera": structuredClone(to)})
  }
  const start = async (loading) => {
    Plotly = await loading
    draw()
  }

  plot.addEventListener("keydown", (event) => {
    const move = {
      ArrowLeft: [0.15, 0, 1], ArrowRight: [-0.15, 0, 1], ArrowUp: [0, -0.1, 1], ArrowDown: [0, 0.1, 1],
      "+": [0, 0, 0.9], "=": [0, 0, 0.9], "-": [0, 0, 1.1],
    }[event.key]
    if (move === undefined || event.ctrlKey || event.metaKey) return
    event.preventDefault()
    event.stopPropagation()
    look(turned(camera, ...move))
  })
  const resizing = new ResizeObserver(draw)
  resizing.observe(plot)
  model.on("figure", draw)
  model.on("resets", () => look(FIRST_CAMERA))
  const arrival = new Arrival()
  onReply(model, (piece) => {
    const script = arrival.take(piece)
    if (script) start(window.ldxPlotly ??= loadPlotly(script))
    else model.send_msg(arrival.wanted())
  })
  model.on("remove", () => {
    resizing.disconnect()
    Plotly?.purge(plot)
  })
  if (window.ldxPlotly) start(window.ldxPlotly)
  else model.send_msg(arrival.wanted())
}
