// The page: its words, controls and address. COURSE lists the lessons; a lesson's script calls `openLesson`.

const USUAL_MOST_S = 200
const FLOW_STEP_MS = 450, PLAY_RUNG_MS = 350
const NO_MERGING = { prominence: null, n_clusters: null, min_cluster_size: null }
const part = (id) => document.getElementById(id)
const counted = (count, word, plural = `${word}s`) => `${count.toLocaleString("en")} ${count == 1 ? word : plural}`
const short = (value) => String(Number(value.toPrecision(3))).replace("-", "−")
const query = new URLSearchParams(location.search)
const plot = new Plot(part("plot")), otherPlot = new Plot(part("other"))
const entry = COURSE.lessons.find(({ name }) => name == query.get("lesson")) ?? COURSE.lessons[0]

let lesson, setup, view, settings, mostS
let taken = 0 // steps of the probe's path, in a lesson that takes them one by one
let playing = null // { kind: "flow" or "sweep", start, … }
let remark = "", isStale = false, isScheduled = false

// Arrays come as deflated bytes in base 64.
async function unpacked(value) {
  if (value === null || typeof value != "object") return value
  if (value.deflated !== undefined) {
    const bytes = Uint8Array.from(atob(value.deflated), (letter) => letter.charCodeAt(0))
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))
    return new window[`${value.type}Array`](await new Response(stream).arrayBuffer())
  }
  await Promise.all(Object.keys(value).map(async (key) => (value[key] = await unpacked(value[key]))))
  return value
}

async function openLesson(packed) {
  if (!window.DecompressionStream) return fail("This browser is too old for these lessons. Update it, or try another.")
  lesson = await unpacked(packed)
  for (const [name, text] of Object.entries(lesson.words)) part(name).textContent = text.replaceAll(" = ", "\u00a0=\u00a0")
  for (const node of document.querySelectorAll(".words")) node.hidden = !lesson.words.text
  lesson.buttons.forEach((label, k) => {
    const button = Object.assign(document.createElement("button"), { textContent: label })
    button.onclick = () => change(setup.buttons[k].sets, lesson.setups[setup.buttons[k].setup])
    part("buttons").append(button)
  })
  const linked = fromLink(), named = [lesson.start, linked, ...lesson.setups.flatMap((one) => one.buttons.map(({ sets }) => sets))]
  mostS = Math.max(USUAL_MOST_S, ...named.map(({ s }) => s ?? 0))
  part("merging").hidden = !named.some(({ prominence }) => prominence)
  part("step").hidden = part("back").hidden = lesson.tool != "steps"
  document.body.classList.add("ready")
  settings = lesson.start
  change(linked, lesson.setups[0], remark)
}

// The settings of the address that can be used. The others get a remark.
function fromLink() {
  const whole = (value) => Number.isInteger(value) && value >= 1, values = {}
  const checks = { q: (q) => q > 0 && q <= 1, s: whole, prominence: (x) => x >= 0, n_clusters: whole, min_cluster_size: whole }
  for (const [name, text] of query) {
    const isLive = Object.hasOwn(checks, name) && (name == "q" || !lesson.setups[0].fixed)
    if (isLive && checks[name](Number(text))) values[name] = Number(text)
    else if (isLive && name in NO_MERGING && text == "") values[name] = null
    else if (name != "lesson") remark += `The link's ${name} cannot be used here, so it was ignored. `
    else if (text != entry.name) remark += `There is no lesson “${text}”, so this is the first. `
  }
  return values
}

function change(values, next = setup, note = "") {
  if (playing?.kind != "flow") playing = null
  if (next != setup || "probe" in values) (taken = 0), (playing = null)
  settings = { ...settings, ...("probe" in values && { snap: undefined }), ...values, ...next.drawnAt }
  const { q } = nearest(next.rungs, (rung) => Math.log(rung.q / settings.q))
  remark = q == settings.q ? note : `${note}This page has no q = ${settings.q}, so it shows the nearest.`
  settings.q = q
  if (next != setup) {
    setup = next
    view = setup.fixed ? null : (setup.view ??= new View(setup, mostS))
    arrange()
  }
  schedule(true)
}

function arrange() {
  document.body.classList.toggle("pictures", !view)
  document.body.classList.toggle("compared", Boolean(view && setup.other))
  part("q").max = setup.rungs.length - 1
  part("s").max = Math.log(Math.max(2, Math.min(mostS, setup.rowCount - 1)))
  part("s").disabled = !view
  part("credit").textContent = setup.credit
  if (view) plot.fit(setup)
  if (view && setup.other) {
    otherPlot.fit(setup)
    otherPlot.isPainted = false
  }
}

// However many moves come between two frames, only the last is computed.
function schedule(hasChanged) {
  isStale ||= hasChanged
  if (!isScheduled) requestAnimationFrame(frame)
  isScheduled = true
}

function frame(now) {
  isScheduled = false
  const elapsed = playing ? Math.max(0, now - playing.start) : 0
  if (playing?.kind == "sweep") {
    const q = setup.rungs[Math.floor(elapsed / PLAY_RUNG_MS)]?.q
    if (q != settings.q) (settings = { ...settings, q: q ?? playing.q }), (isStale = true)
    if (q === undefined) playing = null
  }
  if (playing?.kind == "flow" && elapsed / FLOW_STEP_MS > longestPath() + 2) playing = null
  if (isStale) view?.update(settings)
  isStale = false
  taken = Math.min(taken, (view?.probe?.stops.length ?? 1) - 1)
  paint(playing?.kind == "flow" ? elapsed / FLOW_STEP_MS : undefined)
  showControls()
  if (playing) schedule(false)
}

function longestPath() {
  const { parent } = view.found, length = (site) => (parent[site] == site ? 0 : 1 + length(parent[site]))
  return (view.found.longest ??= Math.max(...parent.map((_, site) => length(site))))
}

function paint(flown) {
  const rung = setup.rungs.find(({ q }) => q == settings.q)
  part("count").textContent = counted(view ? view.found.modes.length : rung.clusters, "cluster")
  part("rows").textContent = `in ${counted(setup.rowCount, "point")} of ${setup.title}`
  part("tau").textContent = short(rung.tau)
  part("notes").textContent = [remark, setup.fixed, lesson.note, ...rung.notes].filter(Boolean).join(" ")
  if (!view) return void (part("picture").src = rung.picture)
  const shown = { taken: lesson.tool == "steps" ? taken : undefined, flown, showsLenses: lesson.tool == "inspect" }
  plot.draw(() => view.paint(plot, shown))
  const { summits, modes } = view.found, merged = summits.length - modes.length
  part("agreement").hidden = !setup.classes
  if (setup.classes) part("score").textContent = adjustedRandIndex(setup.classes, view.labels).toFixed(2)
  const shows = (layer) => setup.layers.includes(layer)
  const drawn = { summits: merged && shows("modes"), basins: view.basins && shows("basins"), surface: rung.shades && shows("surface") }
  for (const mark of part("key").querySelectorAll("[data-layer]")) {
    const { layer } = mark.dataset
    mark.hidden = !(layer in drawn ? drawn[layer] : shows(layer))
  }
  part("probe").textContent = probeWords()
  if (setup.other && !otherPlot.isPainted) {
    const { title, labels, colours } = setup.other
    const score = setup.classes ? `, agreement ${adjustedRandIndex(setup.classes, labels).toFixed(2)}` : ""
    part("other-title").textContent = `${title}: ${counted(Math.max(...labels) + 1, "cluster")}${score}`
    otherPlot.draw(() => view.paintPoints(otherPlot, (row) => colours[row]))
    otherPlot.isPainted = true
  }
}

function probeWords() {
  if (playing?.kind == "flow") return "Every point is climbing to its summit."
  if (!view.probe) return "Click or tap the plot to see the path from there."
  const { stops, lenses, cluster } = view.probe, steps = stops.length - 1
  const nameOf = ({ row }) => (row === undefined ? `(${settings.probe.map(short).join(", ")})` : `row ${setup.tableRows[row]}`)
  const held = lenses ? `${counted(lenses.count, "lens holds", "lenses hold")} ${nameOf(stops[0])}. ` : ""
  if (lesson.tool == "inspect" && lenses) return held + (lenses.count > MOST_LENSES ? `${MOST_LENSES} are drawn.` : "")
  if (lesson.tool == "steps" && taken < steps) {
    return `At ${nameOf(stops[taken])}, after ${counted(taken, "step")}. The lines go to its neighbours: which is steepest?`
  }
  const climb = `From ${lenses && lesson.tool != "steps" ? "there" : nameOf(stops[0])} the climb takes ${counted(steps, "step")}`
  return `${lesson.tool == "steps" ? "" : held}${climb}, and ends in cluster ${cluster}.`
}

function showControls() {
  const { q, s, prominence } = settings
  const positions = { q: setup.rungs.findIndex((rung) => rung.q == q), s: Math.log(s), prominence: prominence ?? 0 }
  for (const [name, text] of Object.entries({ q, s, prominence: prominence ? short(prominence) : "off" })) {
    part(name).value = positions[name]
    part(name).setAttribute("aria-valuetext", text)
    part(`${name}-value`).textContent = text
  }
  part("unmerge").hidden = !view || !Object.keys(NO_MERGING).some((name) => settings[name])
  part("flow").textContent = playing?.kind == "flow" ? "Stop" : "Flow"
  part("sweep").textContent = playing?.kind == "sweep" ? "Stop" : "Play q"
  ;[...part("buttons").children].forEach((button, k) => {
    const { sets, setup: target } = setup.buttons[k]
    const isSet = Object.entries(sets).every(([name, value]) => String(settings[name]) == String(value))
    button.setAttribute("aria-pressed", isSet && lesson.setups[target] == setup)
  })
}

function play(kind) {
  const before = playing
  if (before?.kind == "sweep") settings = { ...settings, q: before.q }
  playing = before?.kind == kind ? null : { kind, start: performance.now(), q: settings.q }
  schedule(true)
}

function step(by) {
  if (playing?.kind == "flow") playing = null
  taken = Math.max(0, taken + by)
  schedule(false)
}

// The address holds what differs from the lesson's start. It has no words for other data.
function updateAddress() {
  const link = new URLSearchParams({ lesson: entry.name })
  for (const name of setup != lesson.setups[0] ? [] : ["q", "s", ...Object.keys(NO_MERGING)]) {
    if (settings[name] != lesson.start[name]) link.set(name, settings[name] ?? "")
  }
  try {
    history.replaceState(null, "", `?${link}`)
  } catch {} // some browsers refuse this to a page from a disk
}

function fail(message) {
  part("loading").textContent = message
}

part("q").oninput = ({ target }) => change({ q: setup.rungs[target.value].q })
part("s").oninput = ({ target }) => change({ s: Math.round(Math.exp(target.value)) })
// The scale of s is logarithmic, but a key should move it by one.
part("s").onkeydown = (event) => {
  const by = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key]
  if (!by) return
  event.preventDefault()
  change({ s: Math.max(1, Math.min(mostS, settings.s + by)) })
}
part("prominence").oninput = ({ target }) => change({ prominence: Number(target.value) || null })
part("unmerge").onclick = () => change(NO_MERGING)
part("restart").onclick = () => change(lesson.start, lesson.setups[0])
part("flow").onclick = () => play("flow")
part("sweep").onclick = () => play("sweep")
part("step").onclick = () => step(1)
part("back").onclick = () => step(-1)
part("plot").onclick = (event) => {
  const [across, up] = plot.placeOf(event), [left, right, bottom, top] = setup.window
  if (Math.min(across, up) < 0 || Math.max(across, up) > 1) return
  change({ probe: [left + across * (right - left), bottom + up * (top - bottom)], snap: 8 / plot.frame.width })
}
for (const name of ["change", "click", "keyup"]) part("lesson").addEventListener(name, () => setup && updateAddress())
addEventListener("resize", () => setup && (arrange(), schedule(false)))

const position = COURSE.lessons.indexOf(entry), linkTo = (name) => `?${new URLSearchParams({ lesson: name })}`
document.title = part("title").textContent = entry.title
part("lessons").append(...COURSE.lessons.map(({ name, title }) => new Option(title, name, false, name == entry.name)))
part("lessons").onchange = ({ target }) => (location.search = linkTo(target.value))
addEventListener("pageshow", () => (part("lessons").value = entry.name))
part("menu").hidden = COURSE.lessons.length < 2
for (const [id, other] of [["previous", COURSE.lessons[position - 1]], ["next", COURSE.lessons[position + 1]]]) {
  if (other) part(id).href = linkTo(other.name)
}
if (entry.file) {
  const onerror = () => fail(`The file ${entry.file} is missing. Keep the site's files together in one folder.`)
  document.head.append(Object.assign(document.createElement("script"), { src: encodeURIComponent(entry.file), onerror }))
}
