// Answers a beat once the page has been painted and a pause has passed. A hidden tab stays silent.
export function render({model}) {
  model.on("beat", () => {
    const {beat, pause} = model
    const answer = () => setTimeout(() => model.send_msg(beat), 1000 * pause)
    requestAnimationFrame(() => requestAnimationFrame(answer))
  })
}
