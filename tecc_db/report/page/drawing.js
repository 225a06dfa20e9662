// Draws dots and lines into an SVG. It works in screen units, so zooming never thickens a line.

const point = (x, y) => `${x.toFixed(1)} ${y.toFixed(1)}`;
const SHAPES = {
  circle: (x, y, r) => `M${point(x - r, y)}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`,
  diamond: (x, y, r) => `M${point(x - r, y)}l${r} ${r}l${r} ${-r}l${-r} ${-r}z`,
  square: (x, y, r) => `M${point(x - r, y - r)}v${2 * r}h${2 * r}v${-2 * r}z`,
  cross: (x, y, r) => `M${point(x - r, y - r)}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`,
};

class Drawing {
  constructor(svg, dots, lines, around) {
    Object.assign(this, { svg, dots, lines, selection: null });
    this.viewport = new Viewport(svg, () => this.drawSoon());
    this.largest = Math.max(...dots.map((dot) => dot.size));
    const weight = (dot) => 5 * dots[dot].size + 1000 * dots[dot].anchor + 10 * dots[dot].cut + around[dot].length;
    this.byImportance = [...dots.keys()].sort((a, b) => weight(b) - weight(a));
    bendParallelLines(lines);
    new ResizeObserver(() => this.frame()).observe(svg);
  }

  // `map` is null for a diagram. A map's core is not drawn: lines to it end at their ports.
  arrange(places, map) {
    Object.assign(this, { places, map });
    const corners = map?.backdrop ? [[0, 0], [map.backdrop.width, map.backdrop.height]] : [];
    this.whole = this.boxAround([...this.dots.keys()], corners);
    this.svg.querySelectorAll("#backdrop path").forEach((path, density) => {
      const cells = map?.backdrop?.cells[density] ?? [];
      path.setAttribute("d", cells.map(([column, row]) => `M${column} ${row}h0`).join(""));
      path.setAttribute("stroke-width", 0.45 + 0.25 * density);
    });
    this.frame();
  }

  boxAround(dots, points) {
    const all = [...dots.map((dot) => [this.places.x[dot], this.places.y[dot]]), ...points];
    return boundsOf(all.keys(), { x: all.map(([x]) => x), y: all.map(([, y]) => y) });
  }

  select(selection) {
    this.selection = selection;
    this.frame();
  }

  // Shows a selection with its surroundings, or everything.
  frame(selection = this.selection) {
    const { viewport, map } = this;
    viewport.measure();
    viewport.margin = 32 + this.bulk(this.largest) / 2;
    viewport.overview = Math.min(viewport.scaleFor(this.whole), 160);
    viewport.show(this.whole, viewport.overview);
    if (selection) {
      const dots = [...selection.cutOff, ...selection.ends].filter((dot) => dot !== map?.core);
      const ends = [...selection.failed].flatMap((line) => this.endsOf(line));
      const near = this.boxAround(dots, ends);
      const closest = viewport.overview * (map?.backdrop ? 400 : Math.sqrt(this.dots.length) / 4);
      const scale = Math.min(0.75 * viewport.scaleFor(near), closest);
      if (dots.length && scale > 1.3 * viewport.overview) viewport.show(near, scale);
    }
    this.draw();
  }

  drawSoon() {
    this.pending ||= requestAnimationFrame(() => {
      this.pending = 0;
      this.draw();
    });
  }

  endsOf({ a, b, port }) {
    const place = (dot) => [this.places.x[dot], this.places.y[dot]];
    return [[a, b], [b, a]].map(([dot, other]) => (dot === this.map?.core ? (port ?? place(other)) : place(dot)));
  }

  // On screen: a line's ends, its normal, and the point halfway along it.
  course(line) {
    const { screenX, screenY } = this.viewport;
    const [ax, ay, bx, by] = this.endsOf(line).flatMap(([x, y]) => [screenX(x), screenY(y)]);
    const length = Math.hypot(bx - ax, by - ay) || 1;
    const [nx, ny] = [(ay - by) / length, (bx - ax) / length];
    return { ax, ay, bx, by, nx, ny, length, x: (ax + bx) / 2 + line.bend * nx, y: (ay + by) / 2 + line.bend * ny };
  }

  linePath(line) {
    const { ax, ay, bx, by, x, y, nx, ny, length } = this.course(line);
    const outside = (one, other, limit) => Math.max(one, other) < -20 || Math.min(one, other) > limit + 20;
    if (outside(ax, bx, this.viewport.width) || outside(ay, by, this.viewport.height)) return "";
    const curve = line.bend ? `Q${point(x + line.bend * nx, y + line.bend * ny)} ` : "L";
    const path = `M${point(ax, ay)}${curve}${point(bx, by)}`;
    if (line.kind !== "bridge" || length < 5 * this.unit) return path;
    const tick = 1.5 + this.unit;
    return `${path}M${point(x - tick * nx, y - tick * ny)}L${point(x + tick * nx, y + tick * ny)}`;
  }

  radius(dot) {
    const { size, cut, anchor } = this.dots[dot];
    if (size === 1) return this.unit * (anchor ? 1.4 : cut ? 1.6 : 1);
    return this.unit * (1 + 0.2 * Math.log10(size)) + this.bulk(size);
  }

  // In a diagram, the largest dots grow until their number fits inside.
  bulk(size) {
    return this.map ? 0 : Math.sqrt(size / this.largest) * Math.max(0, 9 * Math.log10(size) - 22);
  }

  draw() {
    const { svg, viewport, selection } = this;
    const { width, height } = viewport;
    this.x = this.places.x.map(viewport.screenX);
    this.y = this.places.y.map(viewport.screenY);
    const within = (place, limit) => place > -30 && place < limit + 30;
    this.visible = this.byImportance.filter(
      (dot) => dot !== this.map?.core && within(this.x[dot], width) && within(this.y[dot], height),
    );
    // The more dots share a patch of the screen, the smaller they are drawn.
    const patches = new Set(this.visible.map((dot) => `${this.x[dot] >> 5} ${this.y[dot] >> 5}`));
    this.unit = Math.round(Math.max(15, 45 * ((patches.size + 1) / (this.visible.length + 1)) ** 0.7)) / 10;
    svg.style.setProperty("--weight", Math.max(0.55, this.unit / 4.5));
    svg.classList.toggle("selecting", Boolean(selection));

    const paths = new Map([...svg.querySelectorAll("#marks path")].map((path) => [path.id, []]));
    const add = (id, path) => paths.get(id).push(path);
    this.drawLines(add);
    this.drawDots(add);
    const crosses = [...(selection?.failed ?? [])].map((line) => this.course(line));
    if (selection?.node !== undefined) crosses.push({ x: this.x[selection.node], y: this.y[selection.node] });
    for (const { x, y } of crosses) for (const id of ["cross-edge", "cross"]) add(id, SHAPES.cross(x, y, 6));
    for (const [id, parts] of paths) svg.getElementById(id).setAttribute("d", parts.join(""));
    this.placeBackdrop();
    drawLabels(this, crosses);
  }

  drawLines(add) {
    const { selection, viewport } = this;
    for (const line of this.lines) {
      const path = this.linePath(line);
      const inside = selection?.cutOff.has(line.a) && selection.cutOff.has(line.b) && !selection.failed.has(line);
      if (inside) add("halo-lines", path);
      add(`${inside || selection?.lines.has(line) ? "lit" : "all"}-${line.kind}`, path);
      if (path && line.port && [line.a, line.b].includes(this.map?.core)) {
        add("nodes", SHAPES.circle(viewport.screenX(line.port[0]), viewport.screenY(line.port[1]), this.unit));
      }
    }
    for (const line of selection?.gone ?? []) add("gone", this.linePath(line));
  }

  drawDots(add) {
    const { selection } = this;
    for (const dot of this.visible) {
      const { anchor, cut, size, x } = this.dots[dot];
      const at = [this.x[dot], this.y[dot]];
      const path = SHAPES[anchor ? "square" : cut ? "diamond" : "circle"](...at, this.radius(dot));
      if (selection?.cutOff.has(dot)) {
        add("halo-dots", SHAPES.circle(...at, this.radius(dot) + 2 * this.unit));
        add("cut-off", path);
      } else if (size > 1) add("groups", path);
      else if (selection?.ends.has(dot)) add("ends", path);
      else if (this.map && x === null) add("unplaced", path);
      else add(anchor || cut ? "marked" : "nodes", path);
    }
  }

  placeBackdrop() {
    if (!this.map?.backdrop) return;
    const { screenX, screenY, scale, overview } = this.viewport;
    const layer = this.svg.getElementById("backdrop");
    // Up close its cells would be meaningless blots.
    layer.style.opacity = Math.min(1, (2 * overview) / scale) ** 2;
    layer.setAttribute("transform", `translate(${point(screenX(0), screenY(0))}) scale(${scale * this.map.backdrop.cell})`);
  }

  dotAt(x, y) {
    const gap = (dot) => Math.hypot(this.x[dot] - x, this.y[dot] - y) - this.radius(dot);
    return this.visible.filter((dot) => gap(dot) < 4).sort((a, b) => gap(a) - gap(b))[0];
  }

  // The index of the nearest line, if any is near.
  lineAt(x, y) {
    const gaps = this.lines.map((line) => {
      const course = this.course(line);
      const [dx, dy] = [x - course.x, y - course.y];
      const beyond = Math.abs(dx * course.ny - dy * course.nx) - course.length / 2;
      return Math.hypot(dx * course.nx + dy * course.ny, Math.max(beyond, 0));
    });
    return gaps.indexOf(Math.min(7, ...gaps));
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
    const gap = Math.min(12, 28 / bundle.length);
    bundle.forEach((line, i) => (line.bend = gap * (i - (bundle.length - 1) / 2)));
  }
}
