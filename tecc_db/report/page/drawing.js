// Draws dots and lines into an SVG. It works in screen units, so zooming never thickens a line.

const FAN_RADIUS = 0.4; // of a layout's spacing
const MOST_UNFOLDED = 24;
const CROWD = 500; // among more dots than this, the quiet ones are paler

// What stands out. `tone` is "bad" for a violation, and "lit" for anything else.
class Focus {
  constructor({ tone = "lit", dim = false, crossed = true, ...members }) {
    Object.assign(this, { tone, dim, crossed });
    for (const name of ["cutOff", "failedLines", "failedDots", "lines", "named", "found"]) this[name] = new Set(members[name]);
  }
}

class Drawing {
  constructor(svg, dots, lines, siteNames) {
    Object.assign(this, { svg, dots, lines, siteNames, framed: [] });
    this.viewport = new Viewport(svg, () => this.drawSoon());
    this.largest = Math.max(...dots.map((dot) => dot.size));
    this.layers = [...svg.querySelectorAll("#marks path")];
    bendParallelLines(lines);
    new ResizeObserver(() => this.resize()).observe(svg);
  }

  arrange(layout, side) {
    Object.assign(this, { layout, side });
    const { dots } = this;
    this.guests = new Map();
    layout.host.forEach((host, dot) => {
      if (host >= 0) (this.guests.get(host) ?? this.guests.set(host, []).get(host)).push(dot);
    });
    const weight = (dot) =>
      5 * dots[dot].size + 10 * side.isCut[dot] + side.around[dot].length / 2 - 1000 * (layout.tier?.[dot] ?? 0) - 1e6 * (layout.host[dot] >= 0);
    this.byImportance = [...dots.keys()].filter((dot) => dot !== layout.core).sort((a, b) => weight(b) - weight(a));
    const corners = layout.backdrop ? [[0, 0], [layout.backdrop.width, layout.backdrop.height]] : [];
    for (const [, left, top, width, height] of layout.boxes) corners.push([left, top], [left + width, top + height]);
    this.whole = boundsOf([...dots.keys()].map(this.placeOf).concat(corners));
    this.svg.querySelectorAll("#backdrop path").forEach((path, density) => {
      const cells = layout.backdrop?.cells[density] ?? [];
      path.setAttribute("d", cells.map(([column, row]) => `M${column} ${row}h0`).join(""));
      path.setAttribute("stroke-width", 0.45 + 0.25 * density);
    });
  }

  placeOf = (dot) => [this.layout.x[dot], this.layout.y[dot]];

  // A map's core is not drawn: lines to it end at their ports.
  endsOf(line) {
    const { a, b } = this.lines[line];
    const { core, ports } = this.layout;
    return [[a, b], [b, a]].map(([dot, other]) => (dot === core ? (ports[line] ?? this.placeOf(other)) : this.placeOf(dot)));
  }

  resize() {
    const { viewport, svg } = this;
    if (matchMedia("print").matches) return;
    if (viewport.width !== svg.clientWidth || viewport.height !== svg.clientHeight) this.frame(...this.framed);
  }

  // In a crowd, violations that lie together would be one small blot. Tiers are read whole.
  // A suggested link may lead far away, so it has no say in the frame.
  frameViolations() {
    const { cutOff, failedDots, failedLines, named } = this.focus;
    const suggested = new Set(this.lines.flatMap(({ a, b, change }) => (change === "suggested" ? [a, b] : [])));
    const dots = [...cutOff, ...failedDots, ...[...named].filter((dot) => !suggested.has(dot))];
    if (this.dots.length <= CROWD || this.layout.kind === "tiers" || !cutOff.size) this.frame();
    else this.frame(dots, [...failedLines], { asked: false });
  }

  // Shows these with their surroundings, or everything.
  frame(dots = [], lines = [], { asked = true } = {}) {
    const { viewport, layout } = this;
    this.framed = [dots, lines, { asked }];
    viewport.measure();
    this.svg.setAttribute("viewBox", `0 0 ${viewport.width} ${viewport.height}`);
    viewport.margin = Math.min(32, viewport.width / 18) + this.bulk(this.largest) / 2;
    viewport.stretch = 1;
    if (layout.kind === "tiers") viewport.stretchToFill(this.whole);
    viewport.overview = Math.min(viewport.scaleFor(this.whole), layout.kind === "map" ? Infinity : 130);
    viewport.show(this.whole, viewport.overview);
    const points = dots.filter((dot) => dot !== layout.core).map(this.placeOf).concat(lines.flatMap((line) => this.endsOf(line)));
    if (points.length) {
      const near = boundsOf(points);
      const closest = layout.backdrop ? 400 * viewport.overview : (layout.kind === "tiers" ? 70 : 40) / layout.spacing;
      const scale = Math.min(0.8 * viewport.scaleFor(near), closest);
      if (scale > 1.3 * viewport.overview) viewport.show(near, scale);
    }
    // Until the reader zooms in, a finger on the drawing scrolls the page.
    this.restingScale = asked ? viewport.overview : viewport.scale;
    this.draw();
  }

  drawSoon() {
    this.pending ||= requestAnimationFrame(() => {
      this.pending = 0;
      this.draw();
    });
  }

  radius(dot) {
    const [{ size }, cut] = [this.dots[dot], this.side.isCut[dot]];
    if (size > 1) return this.unit * (1 + 0.2 * Math.log10(size)) + this.bulk(size);
    if (this.side.isAnchor[dot]) return Math.max(4, 1.4 * this.unit);
    return this.unit * (this.layout.host[dot] >= 0 ? 0.7 : cut ? 1.35 : 1);
  }

  // Off the map, the largest dots grow until their number fits inside.
  bulk(size) {
    return this.layout.kind === "map" ? 0 : Math.sqrt(size / this.largest) * Math.max(0, 9 * Math.log10(size) - 22);
  }

  draw() {
    const { svg, viewport, layout, focus } = this;
    this.x = layout.x.map(viewport.screenX);
    this.y = layout.y.map(viewport.screenY);
    this.chooseDots();
    // The more dots share a patch of the screen, the smaller they are drawn.
    const patches = new Set(this.visible.map((dot) => `${this.x[dot] >> 5} ${this.y[dot] >> 5}`));
    this.unit = Math.round(Math.max(13, 45 * ((patches.size + 1) / (this.visible.length + 1)) ** 0.7)) / 10;
    svg.style.setProperty("--weight", Math.max(0.5, this.unit / 4.5));
    svg.setAttribute("class", `${focus.tone} ${focus.dim || this.visible.length > CROWD ? "dim" : ""} ${viewport.scale > this.restingScale ? "zoomed" : ""}`);

    const paths = new Map(this.layers.map(({ id }) => [id, []]));
    const add = (id, path) => paths.get(id).push(path);
    this.drawBoxes(add);
    this.drawLines(add);
    this.drawDots(add);
    this.drawPills(add);
    const crosses = focus.crossed ? [...focus.failedLines].flatMap((line) => this.courses.get(line) ?? []) : [];
    if (focus.crossed) for (const dot of focus.failedDots) crosses.push({ x: this.x[dot], y: this.y[dot] });
    for (const { x, y } of crosses) for (const id of ["cross-edge", "cross"]) add(id, SHAPES.cross(x, y, 5));
    for (const layer of this.layers) layer.setAttribute("d", paths.get(layer.id).join(""));
    this.placeBackdrop();
    this.trimLegend(paths);
    svg.getElementById("labels").replaceChildren(...new Labels(this, crosses).texts);
  }

  // The scale from which a host's endpoints have room to be drawn one by one.
  unfoldingScale(host) {
    return Math.max(48, 4 * this.guests.get(host).length) / (FAN_RADIUS * this.layout.spacing);
  }

  chooseDots() {
    const { viewport, layout, focus, side } = this;
    const singled = [...focus.named, ...focus.failedDots].filter((dot) => layout.host[dot] >= 0);
    const unfolded = new Set(singled.length <= MOST_UNFOLDED ? singled : []);
    this.hidden = this.dots.map((_, dot) => {
      const host = layout.host[dot];
      if (side.lacksDot[dot] && !side.showsPast) return true;
      return host >= 0 && !unfolded.has(dot) && viewport.scale < this.unfoldingScale(host);
    });
    const within = (place, limit) => place > -30 && place < limit + 30;
    this.inView = (dot) => within(this.x[dot], viewport.width) && within(this.y[dot], viewport.height);
    this.visible = this.byImportance.filter((dot) => !this.hidden[dot] && this.inView(dot));
  }

  drawBoxes(add) {
    const { viewport, focus, dots } = this;
    const hit = new Set([...focus.cutOff, ...(focus.dim ? [] : (this.side.dark ?? []))].map((dot) => dots[dot].site[0]));
    this.boxes = this.layout.boxes.map(([site, x, y, across, down]) => {
      const [left, top] = [viewport.screenX(x), viewport.screenY(y)];
      const [width, height] = [viewport.screenX(x + across) - left, viewport.screenY(y + down) - top];
      add(hit.has(site) ? "sites-hit" : "sites", SHAPES.box(left, top, width, height));
      return { site, name: shortened(this.siteNames[site]), left, top, width, height, tone: hit.has(site) ? "hit" : "" };
    });
  }

  course(line) {
    const { screenX, screenY, scale } = this.viewport;
    const [ax, ay, bx, by] = this.endsOf(line).flatMap(([x, y]) => [screenX(x), screenY(y)]);
    // Within a tier, a straight line would run through the dots between its ends.
    const isLevel = this.layout.kind === "tiers" && Math.abs(ay - by) < 1 && Math.abs(ax - bx) > 1.2 * scale;
    const arch = isLevel ? Math.sign(ax - bx) * Math.min(24, Math.abs(ax - bx) / 8) : 0;
    return new Course(ax, ay, bx, by, arch + this.lines[line].bend * Math.min(1, Math.hypot(bx - ax, by - ay) / 60));
  }

  drawLines(add) {
    const { focus, viewport, side, layout } = this;
    this.courses = new Map();
    this.vivid = []; // the lines that a label should not hide
    this.lines.forEach(({ a, b, change }, line) => {
      const [isGhost, kind] = [side.lacksLine[line], side.kindOfLine[line]];
      if (this.hidden[a] || this.hidden[b]) return;
      if (isGhost && !focus.lines.has(line) && !(side.showsPast && change !== "past")) return;
      const course = this.course(line);
      if (!course.isWithin(viewport)) return;
      this.courses.set(line, course);
      const { path } = course;
      if (focus.failedLines.has(line) || change === "suggested" || change === "added") this.vivid.push(course);
      if (isGhost || (change === "added" && !focus.failedLines.has(line))) {
        if (change === "suggested" || change === "added") add("new-edge", path);
        add(change === "past" ? "removed" : change, path);
      } else if (focus.failedLines.has(line)) add("failed", path);
      else if (kind === "unused") add("unused", path);
      else {
        const inside = focus.cutOff.has(a) && focus.cutOff.has(b);
        const tick = kind === "bridge" && course.length > 8 * this.unit ? course.tick(this.unit) : "";
        if (inside) add("halo-lines", path);
        add(`${inside || focus.lines.has(line) ? "lit" : "all"}-${kind}`, path + tick);
      }
      if (layout.ports?.[line] && [a, b].includes(layout.core)) {
        add("nodes", SHAPES.circle(viewport.screenX(layout.ports[line][0]), viewport.screenY(layout.ports[line][1]), this.unit));
      }
    });
  }

  drawDots(add) {
    const { focus, side, layout } = this;
    const exposed = new Set(side.exposed);
    const improved = new Set(side.improved);
    // A few dots among thousands need more than their own size to be noticed.
    const glow = Math.max(1.6 * this.unit, focus.cutOff.size < 200 && layout.kind !== "tiers" ? 8 : 0);
    for (const dot of this.visible) {
      const [{ size, placed }, cut] = [this.dots[dot], side.isCut[dot]];
      const [at, radius] = [[this.x[dot], this.y[dot]], this.radius(dot)];
      const shape = SHAPES[side.isAnchor[dot] ? "square" : cut ? "diamond" : "circle"];
      const path = shape(...at, radius);
      if (focus.found.has(dot)) add("found", SHAPES.circle(...at, radius + 4));
      else if (exposed.has(dot) && !focus.cutOff.has(dot)) add("exposed", SHAPES.circle(...at, radius + 3));
      else if (improved.has(dot)) add("improved", SHAPES.circle(...at, radius + 3));
      if (side.lacksDot[dot]) add("drained", shape(...at, radius + 2));
      else if (focus.failedDots.has(dot)) add("failed-dots", shape(...at, Math.max(radius, 4)));
      else if (side.isDark[dot]) add("dark", shape(...at, radius + 1));
      else if (focus.cutOff.has(dot)) {
        add("halo-dots", SHAPES.circle(...at, radius + glow));
        add("cut-off", path);
      } else if (size > 1) add("groups", path);
      else if (focus.named.has(dot) || side.isAnchor[dot]) add("ends", path);
      else if (layout.kind === "map" && !placed) add("unplaced", path);
      else add(!side.counted[dot] ? "unjudged" : cut ? "marked" : "nodes", path);
    }
  }

  // Under each host, how many endpoints are folded into it, and how many of them are cut off.
  drawPills(add) {
    const { focus, layout, viewport, side } = this;
    const room = layout.spacing * viewport.scale;
    const exposed = new Set(side.exposed);
    this.pills = [];
    for (const [host, guests] of this.guests) {
      const present = guests.filter((dot) => !side.lacksDot[dot]);
      if (!this.inView(host) || !present.some((dot) => this.hidden[dot])) continue;
      const [hit, dark] = [present.filter((dot) => focus.cutOff.has(dot)), present.filter((dot) => side.isDark[dot])];
      const isDark = dark.length > 0 && !(focus.dim && hit.length);
      const [all, lost] = [present, isDark ? dark : hit].map((dots) =>
        dots.reduce((sum, dot) => sum + this.dots[dot].size, 0));
      const full = lost && lost < all ? `${lost}/${all}` : `${all}`;
      const text = room >= 6 * full.length + 8 || (lost && lost < all) ? full : "";
      const [width, height] = text ? [6 * text.length + 6, 12] : [Math.max(3, Math.min(10, 0.6 * room)), 3];
      const pill = { host, x: this.x[host], y: this.y[host] + this.radius(host) + 2 + height / 2, width, height, text, tone: isDark ? "dark" : lost ? "hit" : "" };
      const found = present.some((dot) => focus.found.has(dot));
      const layer = lost ? `pills-${pill.tone}` : found ? "pills-found" : present.some((dot) => exposed.has(dot)) ? "pills-exposed" : "pills";
      add(layer, SHAPES.box(pill.x - width / 2, pill.y - height / 2, width, height));
      this.pills.push(pill);
    }
  }

  unfold(host) {
    const [left, top] = this.placeOf(host);
    this.viewport.show({ left, top, width: 0, height: 0 }, 1.01 * this.unfoldingScale(host));
    this.draw();
  }

  trimLegend(paths) {
    const { focus, side } = this;
    const stands = focus.cutOff.size + (focus.tone === "bad") * (focus.failedLines.size + focus.failedDots.size);
    const isDrawn = (layer) => (layer === "anchor" ? side.anchors.length : layer === focus.tone ? stands : paths.get(layer)?.length);
    for (const key of element("legend").children) key.hidden = !key.dataset.layers.split(" ").some(isDrawn);
  }

  placeBackdrop() {
    const { backdrop } = this.layout;
    if (!backdrop) return;
    const { screenX, screenY, scale, overview } = this.viewport;
    const layer = this.svg.getElementById("backdrop");
    // Up close its cells would be meaningless blots.
    layer.style.opacity = Math.min(1, (2 * overview) / scale) ** 2;
    layer.setAttribute("transform", `translate(${point(screenX(0), screenY(0))}) scale(${scale * backdrop.cell})`);
  }

  // The nearest dot, pill or line within `reach`, as {dot}, {host} or {line}.
  thingAt(x, y, reach) {
    const nearest = (things, gap, limit) => {
      let best;
      for (const thing of things) if (gap(thing) < limit) [best, limit] = [thing, gap(thing)];
      return best;
    };
    const toDot = (dot) => Math.hypot(this.x[dot] - x, this.y[dot] - y) - this.radius(dot);
    const pill = this.pills.find((each) => Math.abs(each.x - x) <= each.width / 2 && Math.abs(each.y - y) <= each.height / 2);
    const dot = nearest(this.visible, toDot, pill ? 0 : reach / 2);
    if (dot !== undefined) return { dot };
    if (pill) return { host: pill.host };
    const line = nearest(this.courses.keys(), (each) => this.courses.get(each).distanceTo(x, y), reach);
    return line === undefined ? {} : { line };
  }
}
