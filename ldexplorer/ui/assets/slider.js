// A range input with typed entry. While it is held, it sends a new value only once the last has
// been drawn, so frames never queue on a slow link.
const STEPS = 240
const LONGEST_WAIT = 400

export function render({model, el}) {
  el.innerHTML = `
    <div class="head"><label for="range"></label>
      <input class="typed" type="text" inputmode="decimal" autocomplete="off"></div>
    <input id="range" type="range" min="0" max="${STEPS}" aria-describedby="help">
    <div id="help" class="help"></div>`
  const [label, typed, range, help] =
    ["label", ".typed", "#range", "#help"].map((name) => el.querySelector(name))
  const warp = (value) => model.log ? Math.log(value) : value
  const tidy = (value) => model.integer ? Math.round(value) : Number(value.toPrecision(3))
  const toValue = (position) => {
    const warped = warp(model.start) + (warp(model.end) - warp(model.start)) * position / STEPS
    return tidy(model.log ? Math.exp(warped) : warped)
  }
  const toPosition = (value) =>
    STEPS * (warp(value) - warp(model.start)) / (warp(model.end) - warp(model.start))
  let held = false, waiting = null, unsent = null

  function show(value) {
    typed.value = Number(value.toPrecision(10))
    typed.removeAttribute("aria-invalid")
    help.textContent = model.help
    help.classList.remove("warning")
    range.setAttribute("aria-valuetext", typed.value)
    range.style.setProperty("--filled", `${100 * range.value / STEPS}%`)
  }
  function refresh() {
    label.textContent = model.label
    typed.setAttribute("aria-label", `${model.label} value`)
    range.disabled = typed.disabled = model.disabled
    if (held || unsent !== null) return
    range.value = toPosition(model.value)
    show(model.value)
  }
  function send() {
    clearTimeout(waiting)
    waiting = null
    if (unsent === null) return
    const value = unsent
    unsent = null
    if (value === model.value) return
    waiting = setTimeout(send, model.paced ? LONGEST_WAIT : 40)
    model.dragging = held
    model.value = value
  }
  function offer(value) {
    unsent = value
    show(value)
    if (waiting === null) send()
  }
  function release() {
    held = false
    send()
    model.dragging = false
  }

  range.addEventListener("pointerdown", () => { held = true })
  for (const name of ["pointerup", "pointercancel", "blur"]) range.addEventListener(name, release)
  range.addEventListener("input", () => offer(toValue(Number(range.value))))
  range.addEventListener("keydown", (event) => {
    // On a log scale several positions can round to one whole number: step to the next value.
    const step = {ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1}[event.key]
    if (step === undefined) return
    event.preventDefault()
    event.stopPropagation()
    const now = unsent ?? model.value
    let position = Number(range.value)
    do position += 2 * step
    while (position > 0 && position < STEPS && toValue(position) === now)
    range.value = position
    offer(toValue(Number(range.value)))
  })
  typed.addEventListener("change", () => {
    const value = typed.value.trim() === "" ? NaN : Number(typed.value.replace(",", "."))
    const [least, most] = model.limits
    const whole = !model.integer || Number.isInteger(value)
    if (value >= least && value <= most && whole) {
      range.value = toPosition(value)
      offer(value)
    } else {
      typed.setAttribute("aria-invalid", "true")
      help.classList.add("warning")
      help.textContent = `Type a ${model.integer ? "whole " : ""}number from ${least} to ${most}.`
    }
  })
  window.addEventListener("ldx-frame", send)
  model.on("remove", () => window.removeEventListener("ldx-frame", send))
  for (const name of ["value", "start", "end", "label", "help", "disabled"]) model.on(name, refresh)
  refresh()
}
