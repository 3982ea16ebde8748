// Asks the server for a card once the pointer pauses over the plot, and puts it beside the pointer.
const PAUSE = 35, STRAY = 7, GAP = 14

export function render({model, el}) {
  const card = el.appendChild(Object.assign(document.createElement("div"), {className: "card"}))
  card.setAttribute("role", "tooltip")
  card.hidden = true
  let serial = 0, timer = null, pointer = null, askedAt = null

  function hide() {
    clearTimeout(timer)
    serial += 1
    card.hidden = true
  }
  const listeners = {
    pointermove(event) {
      pointer = event
      if (askedAt && Math.hypot(event.x - askedAt.x, event.y - askedAt.y) > STRAY) {
        askedAt = null
        hide()
      }
    },
    pointerdown: hide,
    wheel: hide,
    "ldx-pointer"({detail: {key, x, y, off}}) {
      if (key !== model.key) return
      if (off || pointer?.buttons || !Number.isFinite(x + y)) return hide()
      clearTimeout(timer)
      timer = setTimeout(() => {
        askedAt = pointer
        model.send_msg([++serial, x, y])
      }, PAUSE)
    },
  }
  model.on("answer", () => {
    const [answered, html] = model.answer
    if (answered !== serial || !askedAt) return
    card.innerHTML = html
    card.hidden = !html
    const here = el.getBoundingClientRect(), {offsetWidth: width, offsetHeight: height} = card
    const floor = el.getRootNode().host.getRootNode().host.getBoundingClientRect().bottom
    const x = askedAt.x + GAP + width < here.right ? askedAt.x + GAP : askedAt.x - GAP - width
    card.style.left = `${Math.max(0, x - here.left)}px`
    card.style.top = `${Math.min(askedAt.y + GAP, floor - height) - here.top}px`
  })
  for (const entry of Object.entries(listeners)) window.addEventListener(...entry, true)
  model.on("remove", () => {
    for (const entry of Object.entries(listeners)) window.removeEventListener(...entry, true)
  })
}
