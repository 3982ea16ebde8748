// The user's work in this browser's IndexedDB, which all of their tabs share. "notes" holds each
// table's title and settings, and "tables" its bytes.
const done = (request) => new Promise((resolve, reject) => {
  request.onsuccess = request.oncomplete = () => resolve(request.result)
  request.onerror = request.onabort = () => reject(request.error)
})

// Release 0.2.0 kept a file under the start of its readings' keys. That serves until one has its own.
const bytesKey = async (tables, {key, file}) => file && !await done(tables.count(key)) ? key.split("-")[0] : key
const bytesOf = async (tables, note) => done(tables.get(await bytesKey(tables, note)))

const isMapping = (value) => value?.constructor === Object
function isSame(a, b) {
  if (!a || !b || typeof a !== "object" || typeof b !== "object") return a === b
  return Object.keys({...a, ...b}).every((name) => isSame(a[name], b[name]))
}
const beginsWith = (list, start) => Array.isArray(list) && isSame(list.slice(0, start.length), start)

// This tab has changed `before` into `ours`, and the store holds `theirs`. Both tabs' changes are
// kept, entry by entry. Where both changed the same entry, ours is the later.
function merged(before, ours, theirs) {
  if (isSame(before, ours)) return theirs
  if (isMapping(ours) && isMapping(theirs)) {
    const names = Object.keys({...theirs, ...ours})
    return Object.fromEntries(names.map((name) => [name, (name === "edits" ? mergedEdits : merged)(before?.[name], ours[name], theirs[name])]))
  }
  if (Array.isArray(before) && beginsWith(ours, before) && beginsWith(theirs, before)) {
    const added = theirs.slice(before.length)
    return [...theirs, ...ours.slice(before.length).filter((item) => !added.some((other) => isSame(item, other)))]
  }
  return ours
}

// Edits are a list, written as one text.
function mergedEdits(...texts) {
  return merged(...texts.map((text) => text?.split("; ") ?? [])).join("; ") || null
}

export class Store {
  static async open(name) {
    const opening = indexedDB.open(name, 1)
    opening.onupgradeneeded = () => ["notes", "tables"].forEach((part) => opening.result.createObjectStore(part))
    return Object.assign(new Store(), {database: await done(opening)})
  }

  // Runs `act` as one transaction, which no other tab can come between.
  async within(mode, act) {
    const transaction = this.database.transaction(["notes", "tables"], mode)
    const acting = act(transaction.objectStore("notes"), transaction.objectStore("tables"))
    return (await Promise.all([acting, done(transaction)]))[0]
  }

  // Every note by its key, the oldest first. Its `version` is that of the bytes here, or null.
  notes() {
    return this.within("readonly", async (notes, tables) => {
      const all = (await done(notes.getAll())).sort((a, b) => a.time - b.time)
      for (const note of all) note.version = (await bytesOf(tables, note))?.version ?? null
      return new Map(all.map((note) => [note.key, note]))
    })
  }

  // With `mustExist`, a note that another tab has just deleted is not written back.
  putNote({before, ...note}, mustExist) {
    return this.within("readwrite", async (notes) => {
      const stored = await done(notes.get(note.key))
      if (stored) {
        const sides = [before ?? "{}", note.settings, stored.settings].map((text) => JSON.parse(text))
        note.settings = JSON.stringify(merged(...sides))
      }
      if (stored || !mustExist) notes.put({...stored, ...note, time: Date.now()}, note.key)
    })
  }

  bytes(note) {
    return this.within("readonly", (_, tables) => bytesOf(tables, note))
  }

  putBytes(note, blob) {
    return this.within("readwrite", async (notes, tables) => {
      if (await done(notes.count(note.key))) tables.put({version: note.version, blob}, note.key)
    })
  }

  // With no keys, everything. It only deletes, which a browser allows even when it is full.
  remove(keys) {
    return this.within("readwrite", async (notes, tables) => {
      for (const key of keys ?? await done(notes.getAllKeys())) notes.delete(key)
      const used = new Set(await Promise.all((await done(notes.getAll())).map((note) => bytesKey(tables, note))))
      for (const key of await done(tables.getAllKeys())) if (!used.has(key)) tables.delete(key)
    })
  }

  // `moves` maps the keys that an earlier release gave to those of today.
  move(moves) {
    return this.within("readwrite", async (notes) => {
      for (const note of await done(notes.getAll())) {
        const key = moves[note.key] ?? note.key
        notes.delete(note.key)
        notes.put({...note, key, parent: moves[note.parent] ?? note.parent}, key)
      }
    })
  }
}
