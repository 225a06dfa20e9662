// Chooses which labels to show, and on which side of their dots, so that none covers another.

const LABEL_HEIGHT = 14;
const CELL = 3;
const MOST_LABELS = 100;
const MOST_LINES_AVOIDED = 2000;
const VIVID = 200; // what it costs to cover a piece of a failed or a new link; of any other, 1

// Which cells of the view are taken.
class Room {
  constructor(width, height) {
    this.columns = Math.floor(width / CELL);
    this.rows = Math.floor(height / CELL);
    this.taken = new Uint8Array(this.columns * this.rows);
    this.crossed = new Uint8Array(this.columns * this.rows);
  }

  // A label may cover a line, but prefers not to.
  cross({ ax, ay, bx, by, length }, cost = 1) {
    const steps = Math.min(Math.ceil(length / CELL), 1000);
    for (let step = 0; step <= steps; step++) {
      const [column, row] = this.cells(ax + ((bx - ax) * step) / steps, ay + ((by - ay) * step) / steps, 0, 0);
      if (column >= 0 && column < this.columns) this.crossed[row * this.columns + column] = cost;
    }
  }

  cells(left, top, width, height) {
    return [left, top, left + width, top + height].map((edge) => Math.floor(edge / CELL));
  }

  // How much line a label there would cover; Infinity if the place is taken.
  cost(...box) {
    const [left, top, right, bottom] = this.cells(...box);
    if (left < 0 || top < 0 || right >= this.columns || bottom >= this.rows) return Infinity;
    let covered = 0;
    for (let row = top; row <= bottom; row++) {
      for (let column = left; column <= right; column++) {
        if (this.taken[row * this.columns + column]) return Infinity;
        covered += this.crossed[row * this.columns + column];
      }
    }
    return covered;
  }

  take(...box) {
    const [left, top, right, bottom] = this.cells(...box);
    if (right < 0 || left >= this.columns) return;
    for (let row = Math.max(top, 0); row <= Math.min(bottom, this.rows - 1); row++) {
      const start = row * this.columns;
      this.taken.fill(1, start + Math.max(left, 0), start + Math.min(right + 1, this.columns));
    }
  }

  // The top left corner of a free place beside the circle, now taken, if there is one.
  claim(x, y, radius, width, tolerance, isClear) {
    const gap = radius + CELL + 1;
    const [right, left, centre] = [x + gap, x - gap - width, x - width / 2];
    const [above, below, middle] = [y - gap - LABEL_HEIGHT, y + gap, y - LABEL_HEIGHT / 2];
    const choices = [
      [right, middle], [left, middle], [centre, above], [centre, below],
      [x, above], [x, below], [x - width, above], [x - width, below],
    ];
    const corner = choices
      .map((choice) => ({ choice, cost: this.cost(...choice, width, LABEL_HEIGHT) }))
      .filter(({ cost }) => cost < tolerance)
      .sort((a, b) => a.cost - b.cost)
      .find(({ choice }) => isClear(...choice))?.choice;
    if (corner) this.take(corner[0] - CELL, corner[1], width + 2 * CELL, LABEL_HEIGHT);
    return corner;
  }
}

const ruler = document.createElement("canvas").getContext("2d");
const FONT = getComputedStyle(document.body).fontFamily;

// How far a point seems from a label whose centre is (dx, dy) away.
function gapToLabel(dx, dy, width) {
  const toEdge = Math.hypot(Math.max(0, Math.abs(dx) - width / 2), Math.max(0, Math.abs(dy) - LABEL_HEIGHT / 2));
  return toEdge + (Math.abs(dy) > LABEL_HEIGHT / 2 ? Math.abs(dx) / 4 : 0);
}

const covers = ({ left, top, width, height }, x, y) => x > left && x < left + width && y > top && y < top + height;

function textAt(x, y, content, className) {
  const text = document.createElementNS("http://www.w3.org/2000/svg", "text");
  for (const [name, value] of Object.entries({ x, y, class: className })) text.setAttribute(name, value);
  text.textContent = content;
  return text;
}

// Names are given in this order: what is in focus, the sites, and then the rest from the core down.
class Labels {
  constructor(drawing, crosses) {
    const { viewport, visible, x, y, focus } = drawing;
    Object.assign(this, { drawing, texts: [], named: new Set(), room: new Room(viewport.width, viewport.height) });
    for (const cross of crosses) this.room.take(cross.x - 7, cross.y - 7, 14, 14);
    if (drawing.courses.size < MOST_LINES_AVOIDED) for (const course of drawing.courses.values()) this.room.cross(course);
    for (const course of drawing.vivid.slice(0, MOST_LINES_AVOIDED)) this.room.cross(course, VIVID);
    const takeDot = (dot) => {
      const radius = drawing.radius(dot);
      this.room.take(x[dot] - radius, y[dot] - radius, 2 * radius, 2 * radius);
    };
    const inView = new Set(visible);
    const strong = [...focus.named].filter((dot) => inView.has(dot)).slice(0, MOST_LABELS / 4);
    const core = visible.filter((dot) => drawing.side.isAnchor[dot]).slice(0, MOST_LABELS / 4);
    const boxes = [...drawing.boxes].sort((a, b) => Boolean(b.tone) - Boolean(a.tone));
    this.boxOfSite = new Map(boxes.map((box) => [box.site, box]));

    // The first labels may cover small dots that are of no concern.
    [...strong, ...core].forEach(takeDot);
    for (const pill of drawing.pills) this.count(pill);
    for (const box of boxes) if (box.tone) this.title(box);
    for (const dot of strong) this.name(dot, "strong", Infinity, strong);
    for (const dot of core) this.name(dot, "core", Infinity, core);
    for (const box of boxes) if (!box.tone) this.title(box);
    visible.forEach(takeDot);
    // In a crowd, labels would hide the links.
    const crowded = visible.length > MOST_LABELS;
    const most = this.named.size + (crowded ? Math.min(MOST_LABELS / 2, (viewport.width * viewport.height) / 12000) : MOST_LABELS);
    for (const dot of visible) {
      if (this.named.size >= most) break;
      // From afar a whole ring is one blot, and one dot's count would pass for the ring's.
      if (drawing.dots[dot].size > 1 && drawing.layout.kind === "map" && crowded) continue;
      this.name(dot, "", crowded && (boxes.length || drawing.layout.kind !== "tiers") ? 12 : VIVID, visible);
    }
  }

  widthOf(text, bold) {
    ruler.font = `${bold ? 600 : 400} 11px ${FONT}`;
    return ruler.measureText(text).width;
  }

  count({ x, y, width, height, text, tone }) {
    if (!text) return;
    this.room.take(x - width / 2, y - height / 2, width, height);
    this.texts.push(textAt(x, y + 3.3, text, `count ${tone}`));
  }

  title({ site, name, left, top, width, height, tone }) {
    const [length, { viewport }] = [this.widthOf(name, true), this.drawing];
    const centre = (Math.max(left, 0) + Math.min(left + width, viewport.width)) / 2;
    const x = Math.max(1, Math.min(centre - length / 2, viewport.width - length - 2 * CELL));
    if (left > viewport.width || left + width < 0 || (!tone && length > 2.2 * width)) return;
    // On another site's box, it would seem to name that one.
    const isFree = (y, tolerance) =>
      this.room.cost(x, y, length, LABEL_HEIGHT) < tolerance &&
      !this.drawing.boxes.some((box) => box.site !== site && covers(box, centre, y + LABEL_HEIGHT / 2));
    const inside = length < width && height > 2 * LABEL_HEIGHT ? [top + 1] : [];
    const places = [top - LABEL_HEIGHT - 1, ...inside, top + height + 2];
    const y = places.find((y) => isFree(y, VIVID)) ?? places.find((y) => tone && isFree(y, Infinity));
    if (y === undefined) return;
    this.room.take(x - CELL, y, length + 2 * CELL, LABEL_HEIGHT);
    this.texts.push(textAt(x, y + 11, name, `site ${tone}`));
  }

  name(dot, style, tolerance, others) {
    if (this.named.has(dot)) return;
    const { drawing } = this;
    const { x, y } = drawing;
    const { label, size } = drawing.dots[dot];
    const radius = drawing.radius(dot) + (drawing.focus.failedDots.has(dot) ? 4 : 0);
    const number = size.toLocaleString("en");
    if (size > 1 && this.widthOf(number) < 2 * radius - 4) {
      this.named.add(dot);
      this.texts.push(textAt(x[dot], y[dot] + 4, number, "inside"));
      return;
    }
    const width = this.widthOf(label, style);
    const box = !style && drawing.visible.length > MOST_LABELS / 2 && this.boxOfSite.get(drawing.dots[dot].site[0]);
    // A label must not seem to name a neighbour, or something in the next site.
    const isClear = (left, top) => {
      if (box && (left < box.left - CELL || left + width > box.left + box.width + CELL)) return false;
      const gap = (other) => gapToLabel(x[other] - left - width / 2, y[other] - top - LABEL_HEIGHT / 2, width);
      const own = gap(dot) - radius + drawing.unit;
      return others.every((other) => other === dot || gap(other) > own - 1);
    };
    const corner = this.room.claim(x[dot], y[dot], radius, width, tolerance, isClear);
    if (!corner) return;
    this.named.add(dot);
    this.texts.push(textAt(corner[0], corner[1] + 11, label, style));
  }
}
