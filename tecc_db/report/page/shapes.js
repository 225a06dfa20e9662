// SVG paths in screen units, and what lies near a point.

const point = (x, y) => `${x.toFixed(1)} ${y.toFixed(1)}`;
const SHAPES = {
  circle: (x, y, r) => `M${point(x - r, y)}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`,
  diamond: (x, y, r) => `M${point(x - r, y)}l${r} ${r}l${r} ${-r}l${-r} ${-r}z`,
  square: (x, y, r) => `M${point(x - r, y - r)}v${2 * r}h${2 * r}v${-2 * r}z`,
  cross: (x, y, r) => `M${point(x - r, y - r)}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`,
  box(left, top, width, height) {
    const r = Math.min(5, width / 2, height / 2);
    const [across, down] = [width - 2 * r, height - 2 * r];
    const turn = (dx, dy) => `a${r} ${r} 0 0 1 ${dx} ${dy}`;
    return `M${point(left + r, top)}h${across}${turn(r, r)}v${down}${turn(-r, r)}h${-across}${turn(-r, -r)}v${-down}${turn(r, -r)}z`;
  },
};

// A line on screen. (x, y) is halfway along it, `bend` to the side of the straight way.
class Course {
  constructor(ax, ay, bx, by, bend) {
    const length = Math.hypot(bx - ax, by - ay) || 1;
    const [nx, ny] = [(ay - by) / length, (bx - ax) / length];
    Object.assign(this, { ax, ay, bx, by, nx, ny, length, bend });
    [this.x, this.y] = [(ax + bx) / 2 + bend * nx, (ay + by) / 2 + bend * ny];
  }

  isWithin({ width, height }) {
    const meets = (one, other, limit) => Math.max(one, other) > -40 && Math.min(one, other) < limit + 40;
    return meets(this.ax, this.bx, width) && meets(this.ay, this.by, height);
  }

  get path() {
    const { ax, ay, bx, by, x, y, nx, ny, bend } = this;
    return `M${point(ax, ay)}${bend ? `Q${point(x + bend * nx, y + bend * ny)} ` : "L"}${point(bx, by)}`;
  }

  tick(size) {
    const { x, y, nx, ny } = this;
    return `M${point(x - size * nx, y - size * ny)}L${point(x + size * nx, y + size * ny)}`;
  }

  distanceTo(x, y) {
    const [dx, dy] = [x - this.x, y - this.y];
    const along = Math.abs(dx * this.ny - dy * this.nx);
    const droop = this.bend * Math.min(1, (2 * along) / this.length) ** 2;
    return Math.hypot(dx * this.nx + dy * this.ny + droop, Math.max(along - this.length / 2, 0));
  }
}

function bendParallelLines(lines) {
  const bundles = new Map();
  for (const line of lines) {
    const ends = `${line.a} ${line.b}`;
    if (!bundles.has(ends)) bundles.set(ends, []);
    bundles.get(ends).push(line);
  }
  for (const bundle of bundles.values()) {
    const gap = Math.min(9, 24 / bundle.length);
    bundle.forEach((line, i) => (line.bend = gap * (i - (bundle.length - 1) / 2)));
  }
}

function boundsOf(points) {
  const [xs, ys] = [0, 1].map((axis) => points.map((each) => each[axis]));
  const [left, top] = [Math.min(...xs), Math.min(...ys)];
  return { left, top, width: Math.max(...xs) - left, height: Math.max(...ys) - top };
}
