// The ascent and the merging, as docs/method.md states them and the engine does them.
// A site is a distinct row. Sites come sorted by their coordinates, so a smaller number wins a tie.
// A terrain holds each site's count of regions and its height, which is a root of that count.

const TIE = 1 + 1e-9
const SITE_BITS = 4095 // the last bits of a sort key, which hold the site

function squaredDistance(a, b) {
  let sum = 0
  for (let c = 0; c < a.length; c++) sum += (a[c] - b[c]) ** 2
  return sum
}

function rootOf(parent, item) {
  while (parent[item] != item) item = parent[item] = parent[parent[item]]
  return item
}

const upTo = (count) => Int32Array.from({ length: count }, (_, k) => k)
const isPreferred = (counts, a, b) => (counts[a] == counts[b] ? a < b : counts[a] > counts[b])

class Sites {
  constructor({ points, siteOfRow, r }, mostS) {
    const count = Math.max(...siteOfRow) + 1, width = points.length / count
    this.points = Array.from({ length: count }, (_, k) => points.subarray(k * width, (k + 1) * width))
    this.weights = new Int32Array(count)
    for (const site of siteOfRow) this.weights[site]++
    Object.assign(this, { count, r, mostS, hasRepeats: count < siteOfRow.length })
    this.keys = new Float64Array(count)
    this.lengths = new Float64Array(count)
    this.order = new Uint16Array(count)
    this.lists = this.points.map((point) => this.neighboursOf(point))
  }

  // Nearest first, and enough of them for any s up to mostS.
  neighboursOf(point, Lengths = Float64Array) {
    const { keys, lengths, order, points } = this, words = new Uint32Array(keys.buffer)
    let found = 0
    for (let site = 0; site < this.count; site++) {
      if ((keys[found] = squaredDistance(points[site], point)) == 0) continue
      words[2 * found] = (words[2 * found] & ~SITE_BITS) | site
      found++
    }
    keys.subarray(0, found).sort() // several times quicker than sorting with a comparison
    for (let j = 0; j < found; j++) {
      order[j] = words[2 * j] & SITE_BITS
      lengths[j] = Math.sqrt(squaredDistance(points[order[j]], point))
    }
    const all = { sites: order.subarray(0, found), lengths }
    const end = Math.max(this.reach(all, this.mostS), this.reach(all, this.mostS, 0))
    return { sites: order.slice(0, end), lengths: new Lengths(lengths.subarray(0, end)) }
  }

  // How many of a list are neighbours: those within r, or the s nearest with all that tie.
  reach({ sites, lengths }, s, r = this.r) {
    let end = this.hasRepeats ? 0 : Math.min(s, sites.length)
    for (let seen = end; end < sites.length && seen < s; end++) seen += this.weights[sites[end]]
    const last = lengths[end - 1] * TIE
    while (end < sites.length && (last < r ? lengths[end] * TIE < r : lengths[end] <= last)) end++
    return end
  }

  // The steepest neighbour above the height `here`, or -1.
  steepest(list, here, s, { counts, heights, peak }) {
    const { sites, lengths } = list, end = this.reach(list, s), mostRise = (peak - here) * TIE * TIE
    let best = 0, second = 0, choice = -1, seen = 0
    for (; seen < end && mostRise >= best * lengths[seen]; seen++) {
      const slope = (heights[sites[seen]] - here) / lengths[seen]
      if (slope > best) (second = best), (best = slope), (choice = sites[seen])
      else if (slope > second) second = slope
    }
    for (let j = 0; choice >= 0 && second * TIE >= best && j < seen; j++) {
      const isTied = ((heights[sites[j]] - here) / lengths[j]) * TIE >= best
      if (isTied && isPreferred(counts, sites[j], choice)) choice = sites[j]
    }
    return choice
  }

  // A place between the sites climbs like any other, or else joins its nearest site.
  firstStep(list, here, s, terrain) {
    const uphill = this.steepest(list, here, s, terrain)
    return uphill >= 0 ? uphill : (list.sites[0] ?? 0)
  }

  // Each site's next step, its summit's number, and the summits by falling depth.
  ascend(terrain, s) {
    const { counts, heights } = terrain, plateau = upTo(this.count)
    const steps = this.lists.map((list, site) => this.steepest(list, heights[site], s, terrain))
    this.lists.forEach((list, site) => {
      if (steps[site] >= 0) return
      for (const other of list.sites.subarray(0, this.reach(list, s))) {
        if (steps[other] < 0 && counts[other] == counts[site]) unite(plateau, site, other)
      }
    })
    const parent = Int32Array.from(steps, (step, site) => (step >= 0 ? step : rootOf(plateau, site)))
    const summits = upTo(this.count).filter((site) => parent[site] == site)
    summits.sort((a, b) => counts[b] - counts[a] || a - b)
    const numbers = new Int32Array(this.count), ends = parent.slice()
    summits.forEach((site, number) => (numbers[site] = number))
    return { parent, summits, labels: parent.map((_, site) => numbers[rootOf(ends, site)]) }
  }

  // The passes that connect the summits into one tree, highest first.
  passes({ counts }, s, { summits, labels }) {
    const saddles = new Map(), total = summits.length
    this.lists.forEach((list, site) => {
      for (let j = 0, end = this.reach(list, s); j < end; j++) {
        const other = list.sites[j], a = labels[site], b = labels[other]
        if (a == b) continue
        const low = isPreferred(counts, other, site) ? site : other
        const key = Math.min(a, b) * total + Math.max(a, b), known = saddles.get(key)
        if (known === undefined || isPreferred(counts, low, known)) saddles.set(key, low)
      }
    })
    const roots = upTo(total)
    const tree = [...saddles]
      .sort(([keyA, a], [keyB, b]) => counts[b] - counts[a] || a - b || keyA - keyB)
      .map(([key, saddle]) => ({ ends: [Math.floor(key / total), key % total], count: counts[saddle] }))
      .filter(({ ends }) => unite(roots, ...ends) >= 0)
    // An island is bridged, at depth 0, to the nearest deeper summit.
    for (let island = 1; island < total; island++) {
      if (roots[island] != island) continue
      let nearest = 0, least = Infinity
      for (let other = 0; other < island; other++) {
        const squared = squaredDistance(this.points[summits[island]], this.points[summits[other]])
        if (squared * TIE * TIE < least) (nearest = other), (least = squared)
      }
      tree.push({ ends: [nearest, island], count: 0 })
    }
    return tree
  }

  // For each summit, the deepest summit of its cluster.
  merge(terrain, ascent, { s, prominence, n_clusters, min_cluster_size }) {
    const groups = upTo(ascent.summits.length)
    if (!(prominence || n_clusters || min_cluster_size)) return groups
    const passes = this.passes(terrain, s, ascent), sizes = new Int32Array(groups.length)
    ascent.labels.forEach((summit, site) => (sizes[summit] += this.weights[site]))
    for (const { ends } of passes) {
      const [a, b] = ends.map((summit) => rootOf(groups, summit))
      if (Math.min(sizes[a], sizes[b]) < min_cluster_size) {
        sizes[Math.min(a, b)] = sizes[a] + sizes[b]
        unite(groups, a, b)
      }
    }
    const flooded = groups.slice(), level = (count) => count ** (0.5 / terrain.root)
    const rivals = passes
      .map(({ ends, count }) => ({ ends, count, summit: unite(flooded, ...ends) }))
      .filter(({ summit }) => summit >= 0)
    for (const rival of rivals) {
      const drop = level(terrain.counts[ascent.summits[rival.summit]]) - level(rival.count)
      rival.prominence = terrain.scoreScale * drop
    }
    rivals.sort((a, b) => b.prominence - a.prominence || a.summit - b.summit)
    const standing = rivals.filter((rival) => rival.prominence >= (prominence ?? 0)).length
    for (const { ends } of rivals.slice(Math.min(standing, (n_clusters ?? Infinity) - 1))) unite(groups, ...ends)
    return groups.map((_, summit) => rootOf(groups, summit))
  }

  // The ascent with its summits merged: `labels` are clusters, and `modes` their deepest sites.
  cluster(terrain, settings) {
    const ascent = this.ascend(terrain, settings.s), groups = this.merge(terrain, ascent, settings)
    const kept = groups.filter((group, summit) => group == summit), numbers = new Int32Array(groups.length)
    kept.forEach((summit, number) => (numbers[summit] = number))
    const labels = ascent.labels.map((summit) => numbers[groups[summit]])
    return { ...ascent, labels, modes: kept.map((summit) => ascent.summits[summit]) }
  }

  // How many lenses of pairs within τ hold a place, and the first few of those pairs.
  lensesAt(point, tau, most) {
    const limit = tau * tau * TIE * TIE, pairs = []
    const near = this.points
      .map((at, site) => ({ at, site, squared: squaredDistance(at, point), weight: this.weights[site] }))
      .filter(({ squared }) => squared <= limit)
    let count = 0
    for (const [k, a] of near.entries()) {
      if (a.squared == 0) count += (a.weight * (a.weight - 1)) / 2
      for (let j = 0; j < k; j++) {
        const b = near[j], squared = squaredDistance(a.at, b.at)
        if (squared > limit || Math.max(a.squared, b.squared) > squared * TIE * TIE) continue
        count += a.weight * b.weight
        if (pairs.length < most) pairs.push([a.site, b.site])
      }
    }
    return { count, pairs }
  }
}

// Joins two sets under the smaller root. Returns the larger, or -1 if they were one already.
function unite(roots, a, b) {
  ;[a, b] = [rootOf(roots, a), rootOf(roots, b)]
  if (a == b) return -1
  roots[Math.max(a, b)] = Math.min(a, b)
  return Math.max(a, b)
}

function terrainOf({ counts, scoreScale }, root) {
  const heights = Float64Array.from(counts, (count) => (root == 2 ? Math.sqrt(count) : count ** (1 / root)))
  return { counts, heights, peak: Math.max(...heights), root, scoreScale }
}

// Over the rows whose class is known, which are those where it is not negative.
function adjustedRandIndex(classes, labels) {
  const rows = [...classes.keys()].filter((row) => classes[row] >= 0)
  const pairsSharing = (key) => {
    const sizes = new Map()
    for (const row of rows) sizes.set(key(row), (sizes.get(key(row)) ?? 0) + 1)
    return [...sizes.values()].reduce((sum, size) => sum + (size * (size - 1)) / 2, 0)
  }
  const a = pairsSharing((row) => classes[row]), b = pairsSharing((row) => labels[row])
  const both = pairsSharing((row) => labels[row] * classes.length + classes[row])
  const chance = (a * b) / pairsSharing(() => 0)
  return a == both && b == both ? 1 : (both - chance) / ((a + b) / 2 - chance)
}
