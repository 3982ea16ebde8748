// A closed socket is known at once. A dead one is not, so the page also asks the server for answers.
const ASK_EVERY = 3000, SILENCE = 4000, RETRY = 1000

export function render({model, el}) {
  el.classList.add("text")
  el.innerHTML = `<dialog role="alertdialog" aria-labelledby="why" style="margin-top: 4em; max-width: 28em;
      color: var(--ldx-ink); background: var(--ldx-paper); border: 2px solid var(--ldx-warning); border-radius: 8px">
    <h2 id="why"></h2><p></p><button>Reload now</button></dialog>`
  const [dialog, title, words, button] = ["dialog", "h2", "p", "button"].map((name) => el.querySelector(name))
  const waiting = new Map()
  let serial = 0, closed = false, watching = false

  const showAddress = () => model.query === null || history.replaceState(null, "", location.pathname + model.query)
  model.on("query", showAddress)
  showAddress()

  // Gives whether the server is idle, or null if it has not answered in time.
  const ask = window.ldxAskServer = (patience = SILENCE) => new Promise((resolve) => {
    if (closed) return resolve(null)
    waiting.set(++serial, resolve)
    setTimeout(() => resolve(null), patience)
    model.send_msg(serial)
  })
  model.on("msg:custom", ({serial, idle}) => {
    waiting.get(serial)?.(idle)
    waiting.delete(serial)
    if (!closed) dialog.close()
  })

  // A file of the server's, since asking for the page itself would start a session.
  const probe = document.querySelector('script[src*="static/"]')?.src ?? location.href
  const isUp = () => fetch(probe, {method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(SILENCE)})
    .then(({ok}) => ok, () => false)
  const pause = (time) => new Promise((resolve) => setTimeout(resolve, time))
  function reload() {
    window.ldxIsCutOff = closed
    location.reload()
  }

  async function cutOff() {
    title.textContent = closed || !navigator.onLine ? "The connection is lost" : "The server is not answering"
    words.textContent = "The picture no longer follows the controls. Reconnecting… " + (window.ldxWorkAtRisk
      ? "A table is not kept in this browser, so you may have to upload it again."
      : "Your table, settings and names will come back.")
    if (!dialog.open) dialog.showModal()
    if (watching) return
    watching = true
    // A server that gives files but no answers has lost this page. One that was only busy answers.
    while (dialog.open) {
      if (await isUp() && await ask(5 * SILENCE) === null && await isUp() && dialog.open) return reload()
      await pause(RETRY)
    }
    watching = false
  }
  window.addEventListener("ldx-cut-off", () => {
    closed = true
    for (const resolve of waiting.values()) resolve(null)
    if (!window.ldxIsLeaving) cutOff()
  })
  window.addEventListener("pagehide", () => { window.ldxIsLeaving = true })
  window.addEventListener("pageshow", ({persisted}) => persisted && reload())
  // A server on this machine is still there when the network goes.
  window.addEventListener("offline", async () => await ask(RETRY) === null && cutOff())
  dialog.addEventListener("cancel", (event) => event.preventDefault())
  button.addEventListener("click", reload)

  async function keepAsking() {
    for (let missed = 0; !closed; await pause(missed ? 0 : ASK_EVERY)) {
      // Twice, because the first answer may only be queued behind the browser's own work.
      missed = document.hidden || dialog.open || await ask(SILENCE / 2) !== null ? 0 : missed + 1
      if (missed > 1) cutOff()
    }
  }
  model.on("after_render", () => serial || setTimeout(keepAsking, ASK_EVERY))
}
