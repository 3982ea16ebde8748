// Drawing on a canvas. A place is [across, up], each from 0 to 1 over the plot's frame.

const CONTOURS = 6
const BASIN_ALPHA = 40
const channels = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16))

// A canvas with one pixel for each cell of a grid, whose first row is the lowest.
function imageOf([rows, columns], colourOfCell) {
  const canvas = Object.assign(document.createElement("canvas"), { width: columns, height: rows })
  const image = new ImageData(columns, rows), bytes = image.data
  for (let cell = 0; cell < rows * columns; cell++) {
    const at = 4 * ((rows - 1 - Math.floor(cell / columns)) * columns + (cell % columns))
    const colour = colourOfCell(cell)
    for (let part = 0; part < 4; part++) bytes[at + part] = colour[part]
  }
  canvas.getContext("2d").putImageData(image, 0, 0)
  return canvas
}

// Marching squares over shades from 0 to 255: the ends of short segments, two by two.
function contoursOf(shades, [rows, columns], levels) {
  const ends = [], corners = [[0, 0], [1, 0], [1, 1], [0, 1]], values = [0, 0, 0, 0], step = 256 / (levels + 1)
  for (let row = 0; row < rows - 1; row++) {
    for (let column = 0; column < columns - 1; column++) {
      for (let k = 0; k < 4; k++) values[k] = shades[(row + corners[k][1]) * columns + column + corners[k][0]] + 0.01
      const highest = Math.min(Math.max(...values), 255)
      for (let level = Math.ceil(Math.min(...values) / step) * step; level < highest; level += step) {
        for (let k = 0; k < 4; k++) {
          const next = (k + 1) % 4, along = (level - values[k]) / (values[next] - values[k])
          if (values[k] < level == values[next] < level) continue
          const [x, y] = corners[k].map((at, axis) => at + along * (corners[next][axis] - at))
          ends.push([(column + x + 0.5) / columns, (row + y + 0.5) / rows])
        }
      }
    }
  }
  return ends
}

// Each cluster keeps the colour that most of its rows had, unless one that touches it looks alike.
function chooseColours(sites, { labels, modes }, before) {
  const { palette, alike } = COURSE
  const votes = Array.from(modes, () => new Int32Array(palette.length))
  const touching = Array.from(modes, () => new Set(modes.length <= COURSE.allTouching ? modes.keys() : []))
  sites.lists.forEach((list, site) => {
    const own = labels[site]
    votes[own][before ? before[site] : own % palette.length]++
    const other = modes.length > COURSE.allTouching ? list.sites.find((to) => labels[to] != own) : undefined
    if (other !== undefined) touching[own].add(labels[other]), touching[labels[other]].add(own)
  })
  const colours = new Int32Array(modes.length).fill(-1), uses = palette.map(() => 0)
  const loyalty = votes.map((counts) => Math.max(...counts))
  for (const cluster of [...modes.keys()].sort((a, b) => loyalty[b] - loyalty[a])) {
    const near = [...touching[cluster]].map((other) => colours[other]).filter((colour) => colour >= 0)
    const costs = palette.map((_, colour) => {
      const clashes = near.filter((other) => alike[colour][other]).length
      const isRepeat = uses[colour] > 0, isKept = votes[cluster][colour] == loyalty[cluster]
      return 4 * clashes + (modes.length <= palette.length ? 8 : 1) * isRepeat + 2 * !isKept + uses[colour] / 1e4
    })
    uses[(colours[cluster] = costs.indexOf(Math.min(...costs)))]++
  }
  return colours
}

class Plot {
  constructor(canvas) {
    this.canvas = canvas
    this.pen = canvas.getContext("2d")
  }

  // Takes the room that its box gives, in the setup's proportions.
  fit(setup) {
    const box = this.canvas.parentElement, margin = setup.isMap ? [1, 1] : [setup.isLine ? 26 : 52, 40]
    const tallest = parseFloat(getComputedStyle(box).maxHeight)
    const width = Math.max(60, Math.min(box.clientWidth - margin[0] - 8, (tallest - margin[1] - 8) * setup.aspect))
    const height = setup.isLine ? Math.max(width / setup.aspect, 220) : width / setup.aspect
    const size = [Math.floor(width + margin[0] + 8), Math.floor(height + margin[1] + 8)]
    this.frame = { left: margin[0], top: 8, width, height }
    this.canvas.style.cssText = `width: ${size[0]}px; height: ${size[1]}px`
    const ratio = Math.min(devicePixelRatio, 2)
    Object.assign(this.canvas, { width: size[0] * ratio, height: size[1] * ratio })
    this.pen.scale(ratio, ratio)
    this.setup = setup
  }

  pixel([across, up]) {
    const { left, top, width, height } = this.frame
    return [left + across * width, top + (1 - up) * height]
  }

  placeOf({ offsetX, offsetY }) {
    const { left, top, width, height } = this.frame
    return [(offsetX - left) / width, 1 - (offsetY - top) / height]
  }

  // Clears the canvas, draws the axes, and then calls `paint`, clipped to the frame.
  draw(paint) {
    const { pen, setup: { ticks, titles } } = this, { left, top, width, height } = this.frame
    pen.save()
    pen.clearRect(0, 0, 1e4, 1e4)
    Object.assign(pen, { font: `12px ${COURSE.font}`, fillStyle: COURSE.theme.muted, textBaseline: "middle" })
    pen.textAlign = "center"
    for (const [at, text] of ticks[0]) pen.fillText(text, left + at * width, top + height + 11)
    pen.textAlign = "right"
    for (const [at, text] of ticks[1]) pen.fillText(text, left - 4, top + (1 - at) * height, left - 20)
    Object.assign(pen, { font: `14px ${COURSE.font}`, fillStyle: COURSE.theme.ink, textAlign: "center" })
    pen.fillText(titles[0], left + width / 2, top + height + 29, width)
    pen.rotate(-Math.PI / 2)
    pen.fillText(titles[1], -top - height / 2, 9, height)
    pen.rotate(Math.PI / 2)
    pen.strokeStyle = COURSE.theme.rule
    pen.beginPath()
    pen.rect(left, top, width, height)
    pen.stroke()
    pen.clip()
    paint(this)
    pen.restore()
  }

  image(source) {
    const { left, top, width, height } = this.frame
    this.pen.drawImage(source, left, top, width, height)
  }

  // Each of `lines` is a list of places.
  lines(lines, colour, width, alpha = 1, dashes = []) {
    const { pen } = this
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha, lineJoin: "round" })
    pen.setLineDash(dashes)
    pen.beginPath()
    for (const line of lines) line.forEach((place, k) => pen[k ? "lineTo" : "moveTo"](...this.pixel(place)))
    pen.stroke()
    pen.setLineDash([])
    pen.globalAlpha = 1
  }

  dots(places, colour, radius, outline) {
    const { pen } = this
    Object.assign(pen, { fillStyle: colour, strokeStyle: outline, lineWidth: 1.5 })
    for (const place of places) {
      pen.beginPath()
      pen.arc(...this.pixel(place), radius, 0, 2 * Math.PI)
      pen.fill()
      if (outline) pen.stroke()
    }
  }

  // A star has 5 tips, and a diamond 2.
  star(place, colour, radius, tips) {
    const { pen } = this, [x, y] = this.pixel(place)
    Object.assign(pen, { fillStyle: colour, strokeStyle: COURSE.theme.ink, lineWidth: 1.2 })
    pen.beginPath()
    for (let k = 0; k < 2 * tips; k++) {
      const reach = k % 2 ? radius * (tips == 2 ? 0.7 : 0.45) : radius, angle = (k * Math.PI) / tips
      pen.lineTo(x + reach * Math.sin(angle), y - reach * Math.cos(angle))
    }
    pen.closePath()
    pen.fill()
    pen.stroke()
  }

  label(place, text) {
    const { pen } = this, [x, y] = this.pixel(place)
    Object.assign(pen, { font: `bold 14px ${COURSE.font}`, textAlign: "left", lineWidth: 4, lineJoin: "round" })
    Object.assign(pen, { strokeStyle: COURSE.theme.paper, fillStyle: COURSE.theme.ink })
    pen.strokeText(text, x + 10, Math.max(y - 11, 14))
    pen.fillText(text, x + 10, Math.max(y - 11, 14))
  }
}
