// Files travel in pieces, as text, on the connection that also carries the controls and pictures.
const SMALLEST = 2 ** 14, LARGEST = 2 ** 19 // bytes
const TIME_FOR_EACH = 800 // milliseconds

// Call what this returns before each piece, for its length in bytes. The length follows the speed
// of the line, so that no piece holds up other messages for long.
export function pacer() {
  let length = SMALLEST, since = null, quickest = Infinity
  return () => {
    const now = performance.now(), taken = now - since
    if (since !== null) {
      quickest = Math.min(quickest, taken) // a delay that smaller pieces would not shorten
      length *= Math.min(2, (quickest + TIME_FOR_EACH) / (taken + 1))
    }
    since = now
    return length = Math.round(Math.max(SMALLEST, Math.min(LARGEST, length)))
  }
}

export const onReply = (model, take) => model.on("reply", () => take(JSON.parse(model.reply)[1]))

export const encoded = (blob) => new Promise((resolve, reject) => {
  const reader = new FileReader()
  reader.onload = () => resolve(reader.result.split(",").pop())
  reader.onerror = () => reject(reader.error)
  reader.readAsDataURL(blob)
})

// A file on its way from the server. `wanted()` says which piece to ask for next.
export class Arrival {
  constructor() {
    Object.assign(this, {pieces: [], offset: 0, pace: pacer()})
  }
  wanted() {
    return {offset: this.offset, length: this.pace()}
  }
  // Gives the whole file once it is here, and until then null.
  take({piece, size}) {
    const text = atob(piece), bytes = new Uint8Array(text.length)
    for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k)
    this.pieces.push(new Blob([bytes]))
    this.offset += bytes.length
    return this.offset < size ? null : new Blob(this.pieces, {type: "application/octet-stream"})
  }
}
