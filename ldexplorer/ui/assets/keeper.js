// Keeps what the server offers in the store, and tells the server what other tabs have put there.
import {Arrival, encoded, pacer} from "./pieces.js"
import {Store} from "./store.js"

const NO_ROOM = "the browser has no room"
const attempt = (act) => { try { return act() } catch { return null } } // storage may be blocked

export function render({model, el}) {
  el.classList.add("text")
  el.innerHTML = `<div class="help kept" role="status"><span></span>
      <button id="keep">Keep it</button> <button id="ask">Forget it</button></div>
    <dialog aria-labelledby="question"><h2 id="question">What should this browser forget?</h2>
      <p>A table goes with its settings and names. This cannot be undone.</p><ul></ul>
      <footer><button id="all">Forget everything</button> <button id="cancel" autofocus>Cancel</button></footer>
    </dialog>`
  const part = (selector) => el.querySelector(selector)
  const place = `ldexplorer ${location.pathname} ${model.owner}`
  const otherTabs = new BroadcastChannel(place)

  let store = null // stays null if the browser allows none
  let kept = new Map() // the store's notes by key, as last read
  const offered = new Map() // this tab's notes, as the server last gave them
  const unwritten = new Set() // keys of those that the store lacks
  const forgotten = new Set() // keys not to write again, though their table is still open here
  const refused = new Map() // by version, why a table's bytes are not kept
  let keeping = true // until "Forget everything"
  let pulling = null // the table whose bytes are arriving
  let pushing = null // the pacer of the table that is going back to the server
  let received = 0 // how many times the server has sent notes
  let queue = Promise.resolve()
  const inTurn = (act) => { queue = queue.then(act).catch(console.warn).then(show) }

  const lacksBytes = ({key, version, served}) => version && !served && kept.get(key)?.version !== version
  const isWithheld = (key) => !keeping || forgotten.has(key)
  function show() {
    const risky = [...offered.values()].filter((note) => unwritten.has(note.key) || lacksBytes(note))
    const reasonFor = ({key, version}) =>
      forgotten.has(key) ? "it was forgotten" : unwritten.has(key) ? NO_ROOM : refused.get(version)
    const lost = risky.find(reasonFor)
    part("span").textContent = pushing ? "Bringing your table back…"
      : !store ? "This browser keeps nothing. Save your work under Export."
      : !keeping ? "Nothing is kept: leaving this page loses your work."
      : lost ? `${lost.title} is not kept, as ${reasonFor(lost)}. Save it under Export.`
      : risky.length ? "Keeping your table in this browser…"
      : "Your work is kept in this browser, and nowhere else."
    part(".kept").classList.toggle("warning", Boolean(lost))
    part("#keep").hidden = keeping && !risky.some(({key}) => forgotten.has(key))
    part("#ask").hidden = !kept.size
    el.getRootNode().host.style.display = kept.size || offered.size || !keeping ? "" : "none"
    window.ldxWorkAtRisk = risky.length > 0
  }

  // Reads the store again after this tab has changed it, or another has.
  async function reread() {
    const before = kept
    kept = await store.notes()
    const gone = [...before.keys()].filter((key) => !kept.has(key))
    const redrawn = [...kept.values()].filter(({key, file, version}) =>
      !file && before.has(key) && ![before.get(key).version, pulling?.note.version].includes(version))
    for (const {key} of redrawn) offered.delete(key)
    if (gone.length) forget(gone)
    if (redrawn.length) model.send_msg({kind: "redrawn", notes: redrawn})
  }
  async function change(act, message = "changed") {
    await act()
    otherTabs.postMessage(message)
    await reread()
  }
  function forget(keys) {
    for (const key of keys) forgotten.add(key)
    model.send_msg({kind: "forget", keys})
  }
  function stopKeeping() {
    keeping = false
    attempt(() => { for (const storage of [sessionStorage, localStorage]) storage.removeItem(place) })
    forget([...offered.keys()])
  }
  function report() {
    const notes = [...kept.values()].filter(({key}) => !unwritten.has(key))
    model.send_msg({kind: "changed", notes, received})
  }
  otherTabs.onmessage = ({data}) => store && inTurn(async () => {
    if (data === "emptied") stopKeeping()
    await reread()
    report()
  })

  async function write() {
    if (!store) return
    for (const key of [...unwritten].filter((key) => !isWithheld(key))) {
      await change(() => store.putNote(offered.get(key), kept.has(key)))
        .then(() => kept.has(key) && unwritten.delete(key), console.warn)
    }
    if (pulling) return
    const note = [...offered.values()].find((note) =>
      kept.has(note.key) && lacksBytes(note) && !refused.has(note.version))
    pulling = note && {note, arrival: new Arrival()}
    if (note) pull()
  }
  const pull = () => model.send_msg({kind: "pull", key: pulling.note.key, ...pulling.arrival.wanted()})
  const drop = (keys) => keys.forEach((key) => [offered, unwritten, forgotten].forEach((all) => all.delete(key)))
  const hello = (isMoved) => model.send_msg({
    kind: "hello",
    isMoved,
    notes: [...kept.values()],
    tab: attempt(() => sessionStorage[place]) ?? null,
    last: attempt(() => localStorage[place]) ?? null,
    reload: performance.getEntriesByType("navigation")[0]?.type === "reload",
  })

  const handlers = {
    async move({moves}) {
      await store.move(moves).then(() => attempt(() => {
        for (const storage of [sessionStorage, localStorage]) {
          if (storage[place] in moves) storage[place] = moves[storage[place]]
        }
      }), console.warn)
      kept = await store.notes()
      hello(true)
    },
    async notes({notes, gone, current}) {
      received += 1
      for (const note of notes) {
        const {before} = unwritten.has(note.key) ? offered.get(note.key) : note
        offered.set(note.key, {...offered.get(note.key), ...note, before})
        unwritten.add(note.key)
      }
      drop(gone)
      if (current && keeping) attempt(() => { sessionStorage[place] = localStorage[place] = current })
      if (store && gone.length) await change(() => store.remove(gone))
      await write()
    },
    closed: ({keys}) => drop(keys),
    again: () => { setTimeout(() => inTurn(report), 200) },
    async piece(reply) {
      const {note, arrival} = pulling, blob = reply.refused ? null : arrival.take(reply)
      if (reply.refused) refused.set(note.version, reply.refused)
      else if (!blob && kept.has(note.key)) return pull()
      if (blob) await change(() => store.putBytes(note, blob)).catch(() => refused.set(note.version, NO_ROOM))
      pulling = null
      await write()
    },
    async fetch({key, offset}) {
      const message = {kind: "push", key, offset}, pace = offset && pushing || pacer(), end = offset + pace()
      pushing = null
      try {
        const {version, blob} = await store.bytes(kept.get(key)), piece = await encoded(blob.slice(offset, end))
        model.send_msg({...message, note: {...kept.get(key), version}, size: blob.size, piece})
        if (end < blob.size) pushing = pace
      } catch {
        model.send_msg(message)
      }
    },
  }
  model.on("msg:custom", (message) => inTurn(() => handlers[message.kind](message)))

  // With room made, or the user's word, what was not kept is tried again.
  const answer = (act) => () => {
    part("dialog").close()
    inTurn(async () => {
      await act()
      refused.clear()
      await write()
    })
  }
  part("#ask").onclick = () => {
    part("ul").replaceChildren(...[...kept.values()].reverse().map(({key, title}) => {
      const item = document.createElement("li"), button = document.createElement("button")
      const onclick = answer(() => change(() => store.remove([key])))
      item.append(title, Object.assign(button, {textContent: "Forget", ariaLabel: `Forget ${title}`, onclick}))
      return item
    }))
    part("dialog").showModal()
  }
  part("#cancel").onclick = () => part("dialog").close()
  part("dialog").onkeydown = (event) => event.stopPropagation() // Escape would close the tool too
  part("#all").onclick = answer(() => change(() => store.remove().then(stopKeeping), "emptied"))
  part("#keep").onclick = answer(() => {
    keeping = true
    forgotten.clear()
  })
  // Each page says who is logged in, and so does the login page. Another person's tabs then leave.
  const logins = new BroadcastChannel(`ldexplorer login ${new URL(".", location).pathname}`)
  logins.postMessage(model.owner)
  logins.onmessage = ({data}) => data === model.owner || inTurn(() => {
    window.ldxIsCutOff = true
    location.reload()
  })
  window.addEventListener("beforeunload", (event) => {
    if (window.ldxWorkAtRisk && !window.ldxIsCutOff) event.preventDefault()
  })

  inTurn(async () => {
    store = await Store.open(place)
    kept = await store.notes()
  })
  inTurn(() => hello(false))
}
