// Moves every point along its steps, over and over, until `routes` changes. Nothing is sent back.
const STEP = 450, LONGEST = 5000, PAUSE = 700
const data = routes.data
const {x, y, parent, colour} = data
const run = routes.run = {}
const count = x.length

let legs = [Int32Array.from(x.keys())]
while (legs.at(-1).some((row) => parent[row] != row)) legs.push(legs.at(-1).map((row) => parent[row]))
const steps = legs.length - 1
const duration = Math.max(1, Math.min(LONGEST, STEP * steps))
const now = {x: new Float64Array(count), y: new Float64Array(count), colour}
const began = performance.now()
_moving.data = now

function frame() {
  if (routes.run !== run || routes.document == null || count == 0) return
  const elapsed = (performance.now() - began) % (duration + 2 * PAUSE) - PAUSE
  const progress = steps * Math.min(1, Math.max(0, elapsed / duration))
  const from = legs[Math.floor(progress)], to = legs[Math.ceil(progress)], part = progress % 1
  for (let k = 0; k < count; k++) {
    const across = x[from[k]] + part * (x[to[k]] - x[from[k]])
    const up = y[from[k]] + part * (y[to[k]] - y[from[k]])
    // The overlay, which is cheap to repaint, is not clipped to the axes.
    const inside = across >= xs.start && across <= xs.end && up >= ys.start && up <= ys.end
    now.x[k] = inside ? across : NaN
    now.y[k] = up
  }
  _moving.change.emit()
  requestAnimationFrame(frame)
}
frame()
