const part = (id) => document.getElementById(id)
const frames = document.querySelectorAll(".frame")

function show() {
  const chosen = frames[part("q").value]
  for (const frame of frames) frame.classList.toggle("shown", frame === chosen)
  for (const name of ["status", "notes", "top"]) part(name).textContent = chosen.dataset[name]
  part("scale").style.display = chosen.dataset.top ? "" : "none"
  part("q").setAttribute("aria-valuetext", chosen.dataset.q)
}
part("q").addEventListener("input", show)
show()
