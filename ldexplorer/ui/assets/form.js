// Makes `old`'s children like `fresh`'s, keeping every element that can be kept.
function mend(old, fresh) {
  const wanted = [...fresh.childNodes]
  wanted.forEach((node, k) => {
    const kept = old.childNodes[k]
    if (!kept) old.append(node)
    else if (kept.nodeName !== node.nodeName || kept.dataset?.key !== node.dataset?.key) kept.replaceWith(node)
    else if (kept.nodeType !== Node.ELEMENT_NODE) kept.data === node.data || (kept.data = node.data)
    else mendElement(kept, node)
  })
  while (old.childNodes.length > wanted.length) old.lastChild.remove()
}

function mendElement(kept, node) {
  const {value, checked} = node
  if (!kept.isEqualNode(node)) {
    for (const name of kept.getAttributeNames()) if (!node.hasAttribute(name)) kept.removeAttribute(name)
    for (const {name, value} of node.attributes) {
      if (kept.getAttribute(name) !== value) kept.setAttribute(name, value)
    }
    mend(kept, node)
  } else if (!kept.matches("select") && kept.querySelector("input, select")) mend(kept, node)
  if (kept.type === "checkbox") kept.checked = checked
  else if (kept.matches("select, input:not(:focus)") && kept.value !== value) kept.value = value
}

export function render({model, el}) {
  el.classList.add("text")
  const fresh = document.createElement("template")
  let steadyFor = null, pause = null, revealed = null, top = null, mending = false

  // Lines that wrap must not make the plot jump to and fro, so they may grow but do not shrink.
  function holdHeight() {
    const key = el.querySelector("[data-steady]")?.dataset.steady
    const now = key === undefined ? null : `${key} ${el.offsetWidth} ${getComputedStyle(el).fontSize}`
    if (now !== steadyFor) el.style.minHeight = ""
    if ((steadyFor = now) && el.offsetWidth) el.style.minHeight = `${el.getBoundingClientRect().height}px`
  }
  function show() {
    fresh.innerHTML = model.html
    mending = true
    mend(el, fresh.content)
    mending = false
    el.hidden = model.html === ""
    const [popover, opener] = ["[data-dismiss]", "[aria-expanded=true]"].map((s) => el.querySelector(s))
    if (popover && opener) {
      popover.style.left = `${Math.min(opener.offsetLeft, el.offsetWidth - popover.offsetWidth)}px`
    }
    const sheet = el.querySelector("[data-top]")
    if (sheet && sheet.dataset.top !== top) sheet.scrollTop = 0
    top = sheet?.dataset.top
    const wanted = el.querySelector("[data-reveal]")
    if (wanted && wanted.dataset.reveal !== revealed) wanted.scrollIntoView({block: "nearest"})
    revealed = wanted?.dataset.reveal
    if (el.querySelector("[data-frame]")) window.dispatchEvent(new Event("ldx-frame"))
  }
  const send = ({dataset}, value) => model.send_msg([dataset.action, value])
  const entered = (item) => send(item, (item.dataset.value ?? "") + item.value)

  el.addEventListener("click", ({target}) => {
    const item = target.closest("[data-action]")
    if (item && !item.matches("select, input:not([type=checkbox])")) send(item, item.dataset.value)
  })
  // Captured, because in a notebook Enter gives a change that does not bubble.
  el.addEventListener("change", ({target}) => {
    if (!mending && target.matches("select, input[type=text]")) entered(target)
  }, true)
  el.addEventListener("input", ({target}) => {
    if (target.type !== "search") return
    clearTimeout(pause)
    pause = setTimeout(() => entered(target), 200)
  })
  function dismiss(event) {
    const open = el.querySelector("[data-dismiss]")
    if (open && (event.key ? event.key === "Escape" : !event.composedPath().includes(el))) {
      if (event.key) event.stopImmediatePropagation()
      model.send_msg([open.dataset.dismiss, ""])
    }
  }
  for (const name of ["pointerdown", "keydown"]) window.addEventListener(name, dismiss, true)
  const watcher = new ResizeObserver(() => requestAnimationFrame(holdHeight))
  watcher.observe(el)
  model.on("remove", () => {
    for (const name of ["pointerdown", "keydown"]) window.removeEventListener(name, dismiss, true)
    watcher.disconnect()
  })
  model.on("html", () => {
    show()
    const key = el.querySelector("[data-steady]")?.dataset.steady
    if (steadyFor && !steadyFor.startsWith(`${key} `)) holdHeight()
  })
  show()
}
