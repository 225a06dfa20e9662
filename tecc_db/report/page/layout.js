// Places the dots. Both layouts return {x, y} in arbitrary units, and the same for the same input.

function neighbourLists(count, lines) {
  const around = Array.from({ length: count }, () => []);
  for (const line of lines) {
    around[line.a].push({ dot: line.b, line });
    around[line.b].push({ dot: line.a, line });
  }
  return around;
}

// The connected pieces, each in breadth-first order from its first dot.
function connectedPieces(around, failed = new Set()) {
  const seen = new Uint8Array(around.length);
  const pieces = [];
  for (let first = 0; first < around.length; first++) {
    if (seen[first]) continue;
    seen[first] = 1;
    const piece = [first];
    for (const current of piece) {
      for (const { dot, line } of around[current]) {
        if (seen[dot] || failed.has(line)) continue;
        seen[dot] = 1;
        piece.push(dot);
      }
    }
    pieces.push(piece);
  }
  return pieces;
}

function boundsOf(members, { x, y }) {
  const box = { left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity };
  for (const dot of members) {
    box.left = Math.min(box.left, x[dot]);
    box.right = Math.max(box.right, x[dot]);
    box.top = Math.min(box.top, y[dot]);
    box.bottom = Math.max(box.bottom, y[dot]);
  }
  return { ...box, width: box.right - box.left, height: box.bottom - box.top };
}

function diagramLayout(dots, around) {
  const places = { x: new Float64Array(dots.length), y: new Float64Array(dots.length) };
  const pieces = connectedPieces(around).sort((a, b) => b.length - a.length);
  for (const piece of pieces) {
    const nodes = piece.reduce((sum, dot) => sum + dots[dot].size, 0);
    const core = piece.find((dot) => 2 * dots[dot].size > nodes && around[dot].length > 12);
    if (core === undefined) minimiseStress(piece, around, places);
    else radiate(core, around, places);
    // A dense island gets room in proportion to its dots, or small ones would crowd it out.
    const { width, height } = boundsOf(piece, places);
    const growth = Math.max(1, (1.5 * Math.sqrt(piece.length - 1)) / (Math.max(width, height) || 1));
    for (const axis of [places.x, places.y]) for (const dot of piece) axis[dot] *= growth;
  }
  shelve(pieces, places, 1.5);
  return places;
}

// A cactus that hangs from one huge dot: each branch gets a wedge, and a ring becomes a petal.
function radiate(core, around, places) {
  // Siblings in depth-first order keep the two arms of a ring side by side.
  const visit = new Map();
  for (const stack = [core]; stack.length; ) {
    const current = stack.pop();
    if (visit.has(current)) continue;
    visit.set(current, visit.size);
    for (const { dot } of around[current]) stack.push(dot);
  }
  const tree = new Map([[core, { depth: 0, children: [], from: 0 }]]);
  for (const [current, parent] of tree) {
    for (const { dot } of [...around[current]].sort((a, b) => visit.get(a.dot) - visit.get(b.dot))) {
      if (tree.has(dot)) continue;
      tree.set(dot, { depth: parent.depth + 1, children: [] });
      parent.children.push(tree.get(dot));
    }
  }
  const branches = [...tree.values()];
  for (const branch of [...branches].reverse()) {
    branch.leaves = branch.children.reduce((sum, child) => sum + child.leaves, 0) || 1;
  }
  const leaves = tree.get(core).leaves;
  const deepest = branches.at(-1).depth;
  const rim = Math.max(leaves / 5, deepest + 2);
  for (const [dot, branch] of tree) {
    let from = branch.from;
    for (const child of branch.children) {
      child.from = from;
      from += child.leaves;
    }
    const angle = (2 * Math.PI * (branch.from + branch.leaves / 2)) / leaves;
    const radius = branch.depth && rim * (0.35 + 0.65 * (branch.depth / deepest) ** 0.8);
    places.x[dot] = 1.3 * radius * Math.cos(angle);
    places.y[dot] = radius * Math.sin(angle);
  }
}

// Sets the pieces in rows, like words on a page.
function shelve(pieces, places, gap, corner = { x: 0, y: 0 }, width = 0) {
  const boxes = pieces.map((piece) => boundsOf(piece, places));
  const area = boxes.reduce((sum, box) => sum + (box.width + gap) * (box.height + gap), 0);
  const limit = width || Math.max(Math.sqrt(1.6 * area), ...boxes.map((box) => box.width));
  let [left, top, tallest] = [0, 0, 0];
  pieces.forEach((piece, i) => {
    if (left && left + boxes[i].width > limit) [left, top, tallest] = [0, top + tallest + gap, 0];
    for (const dot of piece) {
      places.x[dot] += corner.x + left - boxes[i].left;
      places.y[dot] += corner.y + top - boxes[i].top;
    }
    left += boxes[i].width + gap;
    tallest = Math.max(tallest, boxes[i].height);
  });
}

function mapLayout(dots, around) {
  const places = {
    x: Float64Array.from(dots, (dot) => dot.x ?? NaN),
    y: Float64Array.from(dots, (dot) => dot.y ?? NaN),
  };
  const known = [...dots.keys()].filter((dot) => dots[dot].x !== null);
  const box = boundsOf(known, places);
  const spacing = (Math.max(box.width, box.height) || 1) / (8 + 2 * Math.sqrt(dots.length));
  placeAmongNeighbours(known, around, places, spacing);
  fanOut(places, spacing / 4);

  // An island with no coordinates at all goes under the map.
  const adrift = connectedPieces(around).filter(([dot]) => Number.isNaN(places.x[dot]));
  for (const piece of adrift) {
    minimiseStress(piece, around, places);
    for (const axis of [places.x, places.y]) for (const dot of piece) axis[dot] *= spacing;
  }
  const corner = { x: box.left, y: box.bottom + 2 * spacing };
  shelve(adrift, places, 1.5 * spacing, corner, Math.max(box.width, box.height));
  return places;
}

const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

function placeAmongNeighbours(known, around, { x, y }, spacing) {
  const reached = [...known];
  for (const current of reached) {
    for (const { dot } of around[current]) {
      if (!Number.isNaN(x[dot])) continue;
      [x[dot], y[dot]] = [x[current], y[current]];
      reached.push(dot);
    }
  }
  // The nudge keeps a leaf off its only neighbour.
  for (let round = 0; round < 20; round++) {
    for (const dot of reached.slice(known.length)) {
      const mean = (axis) => around[dot].reduce((sum, end) => sum + axis[end.dot], 0) / around[dot].length;
      const nudge = spacing / around[dot].length ** 2;
      x[dot] = mean(x) + nudge * Math.cos(dot * GOLDEN_ANGLE);
      y[dot] = mean(y) + nudge * Math.sin(dot * GOLDEN_ANGLE);
    }
  }
}

// Devices of one site share its coordinates. A small spiral lets zooming tell them apart.
function fanOut({ x, y }, spacing) {
  const met = new Map();
  for (let dot = 0; dot < x.length; dot++) {
    const site = `${x[dot]} ${y[dot]}`;
    const earlier = met.get(site) ?? 0;
    met.set(site, earlier + 1);
    x[dot] += spacing * Math.sqrt(earlier) * Math.cos(earlier * GOLDEN_ANGLE);
    y[dot] += spacing * Math.sqrt(earlier) * Math.sin(earlier * GOLDEN_ANGLE);
  }
}
