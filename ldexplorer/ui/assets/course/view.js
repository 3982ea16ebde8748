// One setup of a lesson: its clusters at the present settings, and their picture.

const MOST_LENSES = 30
const MOST_NUMBERED = 40
const MOST_CROSSING_PATHS = 120 // in a projection, more would be a tangle
const LINE_BASE = 0.08 // in one dimension, how far up the frame a density of 0 lies

class View {
  constructor(setup, mostS) {
    this.setup = setup
    this.sites = new Sites(setup, mostS)
    this.rows = upTo(setup.siteOfRow.length)
    if (!setup.corners) return
    // Basins are found at every second cell of the surface.
    const [rows, columns] = setup.shape
    this.basinShape = [Math.ceil(rows / 2), Math.ceil(columns / 2)]
    this.cells = Array.from({ length: this.basinShape[0] * this.basinShape[1] }, (_, k) => {
      const row = 2 * Math.floor(k / this.basinShape[1]), column = 2 * (k % this.basinShape[1])
      const point = this.pointAt([(column + 0.5) / columns, (row + 0.5) / rows])
      return { cell: row * columns + column, list: this.sites.neighboursOf(point, Float32Array) }
    })
  }

  // The clustered coordinates of a place, where the plot shows all of them.
  pointAt([across, up]) {
    const [origin, right, top] = this.setup.corners
    return origin.map((at, c) => at + across * (right[c] - at) + up * (top[c] - at))
  }

  placeOfRow(row) {
    const { places, isLine, siteOfRow } = this.setup
    const up = isLine ? this.upOf(this.terrain.heights[siteOfRow[row]] * this.rung.densityPerHeight) : places[2 * row + 1]
    return [places[2 * row], up]
  }

  placeOfSite(site) {
    return this.placeOfRow(this.setup.rowOfSite[site])
  }

  upOf(density) {
    return LINE_BASE + ((1 - LINE_BASE) * density) / (1.1 * this.top)
  }

  update(settings) {
    const { setup, sites } = this, rung = setup.rungs.find(({ q }) => q == settings.q)
    if (rung != this.rung) Object.assign(this, { rung, terrain: terrainOf(rung, setup.root), shading: null })
    this.settings = settings
    this.otherRungs = setup.taus.map((tau) => nearest(setup.rungs, (other) => other.tau - tau))
    const tops = [rung, ...this.otherRungs].map(({ top }) => top)
    this.top = Math.max(...tops, ...(setup.truth ?? []), this.terrain.peak * rung.densityPerHeight)
    const found = (this.found = sites.cluster(this.terrain, settings))
    this.labels = Int32Array.from(setup.siteOfRow, (site) => found.labels[site])
    this.colours = chooseColours(sites, found, this.siteColours)
    this.siteColours = found.labels.map((cluster) => this.colours[cluster])
    this.basins = this.cells?.map(({ cell, list }) => {
      const height = (rung.shades[cell] * rung.top) / setup.topShade / rung.densityPerHeight
      return found.labels[sites.firstStep(list, height, settings.s, this.terrain)]
    })
    this.probe = settings.probe && this.probeAt(settings.probe)
  }

  // The row within `reach` of a place, both as shares of the frame's width; else undefined.
  rowNear([across, up], reach) {
    const { aspect, isLine, corners, countsLenses } = this.setup
    const gaps = Array.from(this.rows, (row) => {
      const [x, y] = this.placeOfRow(row), gap = Math.hypot(x - across, isLine ? 0 : (y - up) / aspect)
      return Number.isNaN(gap) ? Infinity : gap
    })
    const least = Math.min(...gaps)
    return least <= reach || !corners || !countsLenses || isLine ? gaps.indexOf(least) : undefined
  }

  // The path from a place of the plot, and the lenses that hold it.
  probeAt([x, y]) {
    const { setup, sites, found, rung } = this, [left, right, bottom, top] = setup.window
    const place = [(x - left) / (right - left), (y - bottom) / (top - bottom)]
    const row = this.rowNear(place, this.settings.snap ?? 0.001), site = setup.siteOfRow[row]
    const point = row === undefined ? this.pointAt(place) : sites.points[site]
    const lenses = setup.countsLenses && sites.lensesAt(point, rung.tau / setup.unit, MOST_LENSES)
    const list = row === undefined ? sites.neighboursOf(point) : sites.lists[site]
    const path = [site ?? sites.firstStep(list, Math.sqrt(lenses.count), this.settings.s, this.terrain)]
    while (found.parent[path.at(-1)] != path.at(-1)) path.push(found.parent[path.at(-1)])
    const onward = row === undefined ? path : path.slice(1)
    const stops = onward.map((to) => ({ place: this.placeOfSite(to), list: sites.lists[to], row: setup.rowOfSite[to] }))
    stops.unshift({ place: row === undefined ? place : this.placeOfRow(row), list, row })
    return { stops, lenses, point, cluster: found.labels[path[0]] }
  }

  // `taken` is how many steps of the probe's path to show, and `flown` how far every point has climbed.
  paint(plot, { taken, flown, showsLenses }) {
    const { layers } = this.setup
    this.paintSurface(plot)
    const isGuessing = taken < this.probe?.stops.length - 1 // the paths would give the step away
    if (layers.includes("paths") && flown === undefined && !isGuessing) this.paintPaths(plot)
    if (showsLenses && this.probe?.lenses && this.setup.corners) this.paintLenses(plot)
    if (layers.includes("points") || flown !== undefined) {
      this.paintPoints(plot, (row) => this.siteColours[this.setup.siteOfRow[row]], flown)
    }
    if (layers.includes("modes")) this.paintModes(plot)
    if (this.probe && flown === undefined) this.paintProbe(plot, showsLenses ? 0 : taken, taken !== undefined)
  }

  paintSurface(plot) {
    const { setup, rung } = this, { layers, shape } = setup, { ink, peak } = COURSE.theme
    if (!rung.shades) return
    if (!setup.isLine && !this.shading) {
      const shade = [...channels(peak), 0], strength = setup.isSmoothed ? 0.33 : 0.85
      const image = imageOf(shape, (cell) => ((shade[3] = rung.shades[cell] * strength), shade))
      const ends = contoursOf(rung.shades, shape, setup.isSmoothed ? CONTOURS / 2 : CONTOURS)
      this.shading = { image, contours: ends.flatMap((end, k) => (k % 2 ? [[ends[k - 1], end]] : [])) }
    }
    if (!setup.isLine && layers.includes("surface")) plot.image(this.shading.image)
    if (this.basins && layers.includes("basins")) {
      const tints = COURSE.palette.map((colour) => [...channels(colour), BASIN_ALPHA])
      plot.image(imageOf(this.basinShape, (cell) => tints[this.colours[this.basins[cell]]]))
    }
    if (!setup.isLine && layers.includes("contours")) plot.lines(this.shading.contours, ink, 0.8, 0.45)
    if (!setup.isLine) return
    const curve = (values, scale) => Array.from(values, (value, k) => [(k + 0.5) / values.length, this.upOf(value * scale)])
    const curveOf = ({ shades, top }) => curve(shades, top / setup.topShade)
    plot.lines(this.otherRungs.map(curveOf), ink, 1, 0.35)
    if (setup.truth) plot.lines([curve(setup.truth, 1)], COURSE.theme.warning, 1.5, 1, [5, 4])
    plot.lines([curveOf(rung)], ink, 2.5)
  }

  paintPaths(plot) {
    const { parent } = this.found, steps = COURSE.palette.map(() => []), drawn = new Set()
    const stride = this.setup.isCrossing ? Math.ceil(parent.length / MOST_CROSSING_PATHS) : 1
    for (let start = 0; start < parent.length; start += stride) {
      for (let site = start; parent[site] != site && !drawn.has(site); site = parent[site]) {
        drawn.add(site)
        steps[this.siteColours[site]].push([this.placeOfSite(site), this.placeOfSite(parent[site])])
      }
    }
    steps.forEach((lines, colour) => plot.lines(lines, COURSE.palette[colour], 1, 0.5))
  }

  // A colour of -1 is for noise.
  paintPoints(plot, colourOfRow, flown = 0) {
    const { parent } = this.found, colours = [COURSE.grey, ...COURSE.palette], places = colours.map(() => [])
    for (const row of this.rows) {
      let place = this.placeOfRow(row), site = this.setup.siteOfRow[row]
      for (let left = flown; left > 0 && parent[site] != site; left--) {
        const next = this.placeOfSite((site = parent[site]))
        place = place.map((at, axis) => at + Math.min(left, 1) * (next[axis] - at))
      }
      places[colourOfRow(row) + 1].push(place)
    }
    const radius = (this.rows.length <= 400 ? 3.4 : 2.3) * (plot.frame.width < 420 ? 0.8 : 1)
    places.forEach((some, k) => plot.dots(some, colours[k], radius))
  }

  paintModes(plot) {
    const { summits, modes, labels } = this.found, colourOf = (site) => COURSE.palette[this.siteColours[site]]
    const merged = [...summits].filter((site) => modes[labels[site]] != site)
    const joins = merged.map((site) => [this.placeOfSite(site), this.placeOfSite(modes[labels[site]])])
    plot.lines(joins, COURSE.theme.ink, 1.2, this.setup.isCrossing ? 0.3 : 0.8, [5, 4])
    for (const site of merged) plot.star(this.placeOfSite(site), colourOf(site), 6, 2)
    const isCrowded = modes.length > MOST_NUMBERED * Math.min(1, plot.frame.width / 600) ** 2
    modes.forEach((site, cluster) => {
      plot.dots([this.placeOfSite(site)], COURSE.theme.paper, isCrowded ? 7 : 11)
      plot.star(this.placeOfSite(site), colourOf(site), isCrowded ? 7 : 11, 5)
      if (!isCrowded) plot.label(this.placeOfSite(site), cluster)
    })
  }

  paintLenses(plot) {
    const [origin, right, top] = this.setup.corners
    if (origin.length != 2) return
    const [u, v] = [right, top].map((corner) => corner.map((at, c) => at - origin[c])), area = u[0] * v[1] - u[1] * v[0]
    const placeOf = (x, y) => [(x * v[1] - y * v[0]) / area, (y * u[0] - x * u[1]) / area]
    // A third of the circle about one end, which passes through the other.
    const arc = (a, b) => Array.from({ length: 17 }, (_, k) => {
      const radius = Math.sqrt(squaredDistance(a, b))
      const angle = Math.atan2(b[1] - a[1], b[0] - a[0]) + ((k - 8) / 8) * (Math.PI / 3)
      return placeOf(a[0] + radius * Math.cos(angle) - origin[0], a[1] + radius * Math.sin(angle) - origin[1])
    })
    const ends = this.probe.lenses.pairs.map((pair) => pair.map((site) => this.sites.points[site]))
    plot.lines(ends.flatMap(([a, b]) => [arc(a, b), arc(b, a)]), COURSE.theme.accent, 1, 0.6)
  }

  paintProbe(plot, taken = Infinity, showsNeighbours) {
    const { ink, paper, warning } = COURSE.theme, stops = this.probe.stops.slice(0, taken + 1)
    const places = stops.map(({ place }) => place)
    if (showsNeighbours) {
      const { list } = stops.at(-1), near = list.sites.subarray(0, this.sites.reach(list, this.settings.s))
      plot.lines(Array.from(near, (site) => [places.at(-1), this.placeOfSite(site)]), warning, 1, 0.7)
    }
    plot.lines([places], paper, 6)
    plot.lines([places], ink, 2.5)
    plot.dots(places, paper, 4, ink)
  }
}

function nearest(items, gapOf) {
  return items.reduce((best, item) => (Math.abs(gapOf(item)) < Math.abs(gapOf(best)) ? item : best))
}
