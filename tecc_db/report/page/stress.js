// Lays out one connected piece so that distances on the page follow hops in the graph.

// Stress minimisation by stochastic gradient descent (Zheng, Pawar and Goodman, arXiv:1710.04626).
function minimiseStress(piece, around, places) {
  const count = piece.length;
  const hops = allHops(piece, around);
  const random = seededRandom();
  const [x, y] = startingPlaces(hops, count, random);
  const order = Int32Array.from(piece.keys());
  const rounds = Math.max(12, Math.min(120, Math.floor(4e7 / count ** 2)));
  const widest = Math.max(2, ...hops.subarray((count - 1) * count));
  for (let round = 0; round < rounds; round++) {
    const step = widest ** 2 * (0.05 / widest ** 2) ** (round / (rounds - 1));
    shuffle(order, random);
    for (let first = 1; first < count; first++) {
      const i = order[first];
      for (let second = 0; second < first; second++) {
        const j = order[second];
        const wanted = hops[i * count + j];
        const dx = x[i] - x[j];
        const dy = y[i] - y[j];
        const apart = Math.sqrt(dx * dx + dy * dy) || 1e-9;
        const move = (Math.min(1, step / (wanted * wanted)) * (apart - wanted)) / (2 * apart);
        x[i] -= move * dx;
        y[i] -= move * dy;
        x[j] += move * dx;
        y[j] += move * dy;
      }
    }
  }
  if (count <= 500) pushApart(x, y, 0.45);
  const angle = longestAxis(x, y);
  piece.forEach((dot, i) => {
    places.x[dot] = x[i] * Math.cos(angle) + y[i] * Math.sin(angle);
    places.y[dot] = y[i] * Math.cos(angle) - x[i] * Math.sin(angle);
  });
}

// Stress alone stacks dots that have the same neighbours, such as a pair of spines.
function pushApart(x, y, least) {
  for (let round = 0; round < 10; round++) {
    for (let i = 1; i < x.length; i++) {
      for (let j = 0; j < i; j++) {
        const [dx, dy] = [x[i] - x[j], y[i] - y[j]];
        if (dx * dx + dy * dy >= least * least) continue;
        const push = (least / (Math.hypot(dx, dy) || least) - 1) / 2;
        [x[i], y[i], x[j], y[j]] = [x[i] + push * dx, y[i] + push * dy, x[j] - push * dx, y[j] - push * dy];
      }
    }
  }
}

function allHops(piece, around) {
  const count = piece.length;
  const place = new Map(piece.map((dot, i) => [dot, i]));
  const next = piece.map((dot) => Int32Array.from(around[dot], (end) => place.get(end.dot)));
  const hops = new Uint16Array(count * count);
  const queue = new Int32Array(count);
  for (let from = 0; from < count; from++) {
    const row = hops.subarray(from * count, (from + 1) * count);
    queue[0] = from;
    for (let head = 0, tail = 1; head < tail; head++) {
      const others = next[queue[head]];
      for (let k = 0; k < others.length; k++) {
        if (row[others[k]] || others[k] === from) continue;
        row[others[k]] = row[queue[head]] + 1;
        queue[tail++] = others[k];
      }
    }
  }
  return hops;
}

// Each axis runs between two dots that lie far apart, which spares the descent most tangles.
function startingPlaces(hops, count, random) {
  const nearest = new Float64Array(count).fill(Infinity);
  const poles = [];
  for (let pole = count - 1; poles.length < 4; pole = nearest.indexOf(Math.max(...nearest))) {
    const row = hops.subarray(pole * count, (pole + 1) * count);
    row.forEach((distance, i) => (nearest[i] = Math.min(nearest[i], distance)));
    poles.push(row);
  }
  return [0, 2].map((p) => nearest.map((_, i) => (poles[p][i] - poles[p + 1][i] + random()) / 2));
}

function longestAxis(x, y) {
  const mean = (term) => x.reduce((sum, _, i) => sum + term(i), 0) / x.length;
  const [cx, cy] = [mean((i) => x[i]), mean((i) => y[i])];
  const covariance = mean((i) => (x[i] - cx) * (y[i] - cy));
  return Math.atan2(2 * covariance, mean((i) => (x[i] - cx) ** 2 - (y[i] - cy) ** 2)) / 2;
}

function seededRandom() {
  let state = 1;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

function shuffle(items, random) {
  for (let i = items.length - 1; i > 0; i--) {
    const j = Math.floor(random() * (i + 1));
    [items[i], items[j]] = [items[j], items[i]];
  }
}
