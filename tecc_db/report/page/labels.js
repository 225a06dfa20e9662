// Chooses which labels to show, and on which side of their dots, so that none covers another.

const LABEL_HEIGHT = 14;
const CELL = 3;
const MOST_LABELS = 100;
const MOST_LINES_AVOIDED = 2000;

// Which cells of the view are taken.
class Room {
  constructor(width, height) {
    this.columns = Math.floor(width / CELL);
    this.rows = Math.floor(height / CELL);
    this.taken = new Uint8Array(this.columns * this.rows);
    this.crossed = new Uint8Array(this.columns * this.rows);
  }

  // A label may cover a line, but prefers not to.
  cross({ ax, ay, bx, by, length }) {
    const steps = Math.min(Math.ceil(length / CELL), 1000);
    for (let step = 0; step <= steps; step++) {
      const [column, row] = this.cells(ax + ((bx - ax) * step) / steps, ay + ((by - ay) * step) / steps, 0, 0);
      if (column >= 0 && column < this.columns) this.crossed[row * this.columns + column] = 1;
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
    if (corner) this.take(...corner, width, LABEL_HEIGHT);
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

function textAt(x, y, content, className) {
  const text = document.createElementNS("http://www.w3.org/2000/svg", "text");
  for (const [name, value] of Object.entries({ x, y, class: className })) text.setAttribute(name, value);
  text.textContent = content;
  return text;
}

function drawLabels(drawing, crosses) {
  const { svg, viewport, selection, visible, x, y } = drawing;
  const room = new Room(viewport.width, viewport.height);
  const tools = document.getElementById("tools").getBoundingClientRect();
  room.take(...viewport.pointer({ clientX: tools.x, clientY: tools.y }), tools.width, tools.height);
  for (const cross of crosses) room.take(cross.x - 7, cross.y - 7, 14, 14);
  if (drawing.lines.length < MOST_LINES_AVOIDED) for (const line of drawing.lines) room.cross(drawing.course(line));

  const isStrong = (dot) => selection?.ends.has(dot) || selection?.cutOff.has(dot);
  const strong = visible.filter(isStrong).sort((a, b) => selection.ends.has(b) - selection.ends.has(a));
  // In a crowd, labels would hide the links.
  const crowded = visible.length > MOST_LABELS;
  const most = crowded ? MOST_LABELS / 2 : MOST_LABELS;
  const labels = [];
  // The selection goes first, and its labels may cover small dots that are dimmed.
  for (const group of [strong, visible.filter((dot) => !isStrong(dot))]) {
    ruler.font = `${group === strong ? 600 : 400} 11px ${FONT}`;
    for (const dot of visible) {
      const radius = drawing.radius(dot);
      if (group === strong && !isStrong(dot) && radius < 12) continue;
      room.take(x[dot] - radius, y[dot] - radius, 2 * radius, 2 * radius);
    }
    for (const dot of group) {
      if (labels.length >= most) break;
      const { label, size } = drawing.dots[dot];
      // From afar a whole ring is one blot, and one dot's count would pass for the ring's.
      if (size > 1 && drawing.map && crowded && group !== strong) continue;
      const radius = drawing.radius(dot) + (dot === selection?.node ? 4 : 0);
      const number = size.toLocaleString("en");
      if (size > 1 && ruler.measureText(number).width < 2 * radius - 4) {
        labels.push(textAt(x[dot], y[dot] + 4, number, selection?.cutOff.has(dot) ? "inside lit" : "inside"));
        continue;
      }
      const tolerance = crowded && group !== strong ? 12 : Infinity;
      const { width } = ruler.measureText(label);
      // A label must not seem to name a neighbour.
      const isClear = (left, top) => {
        const gap = (other) => gapToLabel(x[other] - left - width / 2, y[other] - top - LABEL_HEIGHT / 2, width);
        const own = gap(dot) - radius + drawing.unit;
        return group.every((other) => other === dot || gap(other) > own - 1);
      };
      const corner = room.claim(x[dot], y[dot], radius, width, tolerance, isClear);
      if (corner) labels.push(textAt(corner[0], corner[1] + 11, label, group === strong ? "strong" : ""));
    }
  }
  svg.getElementById("labels").replaceChildren(...labels);
}
