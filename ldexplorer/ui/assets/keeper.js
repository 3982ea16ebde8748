// The store is this browser's IndexedDB: "notes" holds settings and names, and "tables" the bytes.
const PIECE = 2 ** 20

export function render({model, el}) {
  el.classList.add("text")
  el.innerHTML = `<div class="help" role="status"><span></span>
    <button style="min-height: 0; padding: 0 0.4em"></button></div>`
  const [line, words, button] = ["div", "span", "button"].map((name) => el.querySelector(name))
  const place = `ldexplorer ${location.pathname} ${model.owner}`
  const notes = new Map() // what the server holds
  const stored = new Map() // by key, the version of the table that is in the store
  const refused = new Map() // by version, why it is not
  let database = null, keeping = true, pulling = null, restoring = false, queue = Promise.resolve()

  const done = (request) => new Promise((resolve, reject) => {
    request.onsuccess = request.oncomplete = () => resolve(request.result)
    request.onerror = request.onabort = () => reject(request.error)
  })
  const read = (store, key) => done(database.transaction(store).objectStore(store).get(key))
  function change(act) {
    const transaction = database.transaction(["notes", "tables"], "readwrite")
    act(transaction.objectStore("notes"), transaction.objectStore("tables"))
    return done(transaction)
  }
  const attempt = (act) => { try { return act() } catch { return null } } // storage may be blocked
  const inTurn = (act) => { queue = queue.then(act).catch((error) => { console.warn(error); database = null }).then(show) }

  const own = () => [...notes.values()].filter((note) => !note.example)
  const atRisk = () => own().filter(({key, version, served}) =>
    !database || !keeping || (version && !served && stored.get(key) !== version))
  function show() {
    const [risky] = atRisk(), reason = refused.get(risky?.version)
    const text = restoring ? "Bringing your table back…"
      : !keeping ? "Nothing is kept: leaving this page loses your work."
      : !database ? "This browser keeps nothing. Save your work under Export."
      : reason ? `${risky.title} is not kept, as ${reason}. Save it under Export.`
      : risky ? "Keeping your table in this browser…"
      : "Your work is kept in this browser, and nowhere else."
    words.textContent = text
    line.classList.toggle("warning", Boolean(risky && (reason || !keeping || !database)))
    button.textContent = keeping ? "Forget it" : "Keep it"
    button.hidden = !database
    el.getRootNode().host.style.display = notes.size || !keeping ? "" : "none"
    window.ldxWorkAtRisk = Boolean(risky)
  }

  function pull() {
    if (pulling || !database || !keeping) return
    const note = atRisk().find(({version}) => !refused.has(version))
    if (!note) return
    pulling = {key: note.key, version: note.version, pieces: [], offset: 0}
    model.send_msg({kind: "pull", key: note.key, offset: 0})
  }
  async function keepNotes(changed, gone = []) {
    if (!database || !keeping) return
    await change((notes, tables) => {
      for (const note of changed) notes.put({...note, time: Date.now()}, note.key)
      for (const key of gone) for (const store of [notes, tables]) store.delete(key)
    })
    pull()
  }

  const handlers = {
    async notes({notes: changed, gone, current}) {
      for (const note of changed) notes.set(note.key, {...notes.get(note.key), ...note})
      for (const key of gone) for (const map of [notes, stored]) map.delete(key)
      if (current && keeping) attempt(() => { sessionStorage[place] = localStorage[place] = current })
      await keepNotes(changed.map(({key}) => notes.get(key)), gone)
    },
    async piece({piece, size, refused: reason}) {
      const {key, version, pieces} = pulling
      if (reason) refused.set(version, reason)
      else if (keeping) {
        const text = atob(piece), bytes = new Uint8Array(text.length)
        for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k)
        pieces.push(new Blob([bytes]))
        pulling.offset += bytes.length
        if (pulling.offset < size) return model.send_msg({kind: "pull", key, offset: pulling.offset})
        if (notes.has(key)) {
          await change((_, tables) => tables.put({version, blob: new Blob(pieces)}, key))
            .then(() => stored.set(key, version), () => refused.set(version, "the browser has no room"))
        }
      }
      pulling = null
      pull()
    },
    async fetch({key, offset}) {
      const table = database && await read("tables", key), message = {kind: "push", key, offset}
      restoring = Boolean(table) && offset + PIECE < table.blob.size
      if (!table) return model.send_msg(message)
      const reader = new FileReader(), note = {...notes.get(key), version: table.version}
      reader.onload = () =>
        model.send_msg({...message, note, size: table.blob.size, piece: reader.result.split(",").pop()})
      reader.onerror = () => model.send_msg(message)
      reader.readAsDataURL(table.blob.slice(offset, offset + PIECE))
    },
  }
  model.on("msg:custom", (message) => inTurn(() => handlers[message.kind](message)))

  button.addEventListener("click", () => inTurn(async () => {
    keeping = !keeping
    if (keeping) return keepNotes([...notes.values()])
    await change((...stores) => stores.forEach((store) => store.clear()))
    attempt(() => { for (const storage of [sessionStorage, localStorage]) storage.removeItem(place) })
    for (const map of [notes, stored]) map.clear()
    model.send_msg({kind: "forget"})
  }))
  window.addEventListener("beforeunload", (event) => {
    if (window.ldxWorkAtRisk && !window.ldxIsCutOff) event.preventDefault()
  })

  inTurn(async () => {
    const opening = indexedDB.open(place, 1)
    opening.onupgradeneeded = () => ["notes", "tables"].forEach((name) => opening.result.createObjectStore(name))
    database = await done(opening)
    const all = await done(database.transaction("notes").objectStore("notes").getAll())
    for (const note of all.sort((a, b) => a.time - b.time)) {
      const table = await read("tables", note.key)
      notes.set(note.key, {...note, version: table?.version ?? null})
      if (table) stored.set(note.key, table.version)
    }
  })
  inTurn(() => model.send_msg({
    kind: "hello",
    notes: [...notes.values()],
    tab: attempt(() => sessionStorage[place]) ?? null,
    last: attempt(() => localStorage[place]) ?? null,
    reload: performance.getEntriesByType("navigation")[0]?.type === "reload",
  }))
}
