// Asks for a file until it is ready, then for each piece in turn, so nothing else has to queue.
import {Arrival, onReply} from "./pieces.js"

const PAUSE = 80

export function render({model, el}) {
  el.classList.add("text")
  el.innerHTML = `<div style="display: flex; flex-wrap: wrap; gap: 0.4em"></div><div role="status"></div>`
  const [row, help] = el.children
  let wanted = null

  function rest(error = "") {
    wanted = null
    model.labels.forEach((label, k) => { row.children[k].textContent = label })
    help.textContent = error || model.help
    help.className = error ? "help warning" : "help"
  }
  const ask = (more = {}) =>
    wanted && model.send_msg({ticket: wanted.ticket, ...wanted.arrival.wanted(), ...more})
  function save(name, blob) {
    const link = document.createElement("a")
    link.href = URL.createObjectURL(blob)
    link.download = name
    el.append(link) // VS Code saves a file only if it sees the click
    link.click()
    link.remove()
    setTimeout(() => URL.revokeObjectURL(link.href), 60000)
  }

  for (const label of model.labels) {
    const button = row.appendChild(document.createElement("button"))
    button.style.cssText = "flex: 1 1 0; padding-inline: 0.4em; white-space: nowrap"
    button.addEventListener("click", () => {
      if (wanted?.button === button) return
      rest()
      wanted = {ticket: Math.random().toString(36), button, arrival: new Arrival()}
      button.textContent = "Preparing…"
      ask({label})
    })
  }
  onReply(model, ({ticket, wait, error, name, size, piece}) => {
    if (ticket !== wanted?.ticket) return
    if (wait) {
      wanted.arrival = new Arrival() // waiting says nothing of the line's speed
      return setTimeout(() => ticket === wanted?.ticket && ask(), PAUSE)
    }
    if (error !== undefined) return rest(error)
    const blob = wanted.arrival.take({piece, size})
    if (!blob) {
      wanted.button.textContent = `${Math.round(100 * wanted.arrival.offset / size)}%`
      return ask()
    }
    save(name, blob)
    rest()
  })
  model.on("help", () => wanted || rest())
  rest()
}
