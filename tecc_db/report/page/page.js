// Holds what the reader has chosen to fail, and joins the list, the drawing and the caption.

function readDots(columns) {
  const dots = columns.name.map((title, dot) => {
    const size = columns.size[dot];
    const [site, role, url, key] = ["site", "role", "url", "key"].map((name) => columns[name]?.[dot]);
    const label = size > 1 ? counted(size, "node") : shortened(title);
    return { size, title, label, url, key, site: site ?? [], role: role ?? [], cut: false, loose: false, fixed: false, placed: false };
  });
  for (const flag of ["cut", "loose", "fixed", "placed"]) for (const dot of columns[flag]) dots[dot][flag] = true;
  return dots;
}

function readLines({ a, b, kind, name, change }, dots) {
  return a.map((_, i) => ({
    a: a[i],
    b: b[i],
    kind: ["plain", "chain", "bridge"][kind[i]],
    change: change[i],
    fixed: name[i] === null,
    title: `${dots[a[i]].title} - ${dots[b[i]].title}${name[i] ? ` [${name[i]}]` : ""}`,
  }));
}

class Page {
  constructor(scene) {
    this.scene = scene;
    this.dots = readDots(scene.dots);
    this.lines = readLines(scene.lines, this.dots);
    this.sides = scene.sides.map((side) => new Side(side, this.dots, this.lines));
    this.caption = new Caption(this);
    this.filters = new Filters(this);
    this.drawing = new Drawing(element("drawing"), this.dots, this.lines, scene.values.site);
    [this.side, this.layout] = [this.sides.at(-1), scene.layouts[0]];
    element("figure").hidden = false;
    this.arrange();
    this.select(null);
    this.listenToList();
    this.listenToTools();
    this.listenToDrawing();
  }

  get otherLayout() {
    return this.scene.layouts.find((layout) => layout !== this.layout);
  }

  arrange() {
    this.drawing.arrange(this.layout, this.side);
    element("switch").hidden = !this.otherLayout;
    element("switch").textContent = `Show ${this.otherLayout?.kind}`;
    element("sides").hidden = this.sides.length < 2;
    element("before").ariaPressed = this.side !== this.sides.at(-1);
    element("after").ariaPressed = this.side === this.sides.at(-1);
  }

  markOf = (button) => this.scene.findings[button.dataset.rank];

  endsOf({ dots, lines, chain = [] }) {
    return [...dots, ...[...lines, ...chain].flatMap((line) => [this.lines[line].a, this.lines[line].b])];
  }

  canFail({ dot, line }) {
    if (dot !== undefined) return !this.dots[dot].fixed && !this.side.lacksDot[dot];
    return line !== undefined && !this.lines[line].fixed && !this.side.lacksLine[line];
  }

  press(button) {
    this.chosen?.setAttribute("aria-pressed", "false");
    this.chosen = button;
    button?.setAttribute("aria-pressed", "true");
  }

  select(button) {
    if (button && this.side !== this.sides.at(-1)) this.turnTo(this.sides.at(-1));
    this.press(button);
    const mark = button && this.markOf(button);
    this.failure = { dots: new Set(), lines: new Set() };
    if (!button) this.showOverview();
    else if (mark?.past) this.showPast(mark, button.dataset.status.startsWith("lost"));
    else if (!mark || !this.showFinding(mark, button.dataset.status.endsWith("violation"))) {
      this.showOverview();
      this.caption.say("Not in the drawing.", "The command tecc what-if lists the nodes that it cuts off.");
    }
    this.frame();
    button?.scrollIntoView({ block: "nearest" });
  }

  showFinding(mark, isViolation) {
    const cutOff = this.side.cutOffBy(mark);
    // A picture that disagreed with the audit would be worse than none.
    if (this.side.nodesIn(cutOff) !== mark.count && !("island" in mark)) return false;
    this.failure = { dots: new Set(mark.dots), lines: new Set(mark.lines) };
    this.showFailure(cutOff, { tone: isViolation ? "bad" : "lit", lines: mark.chain }, "island" in mark);
    return true;
  }

  showFailure(cutOff, style, island = false) {
    const { dots, lines } = this.failure;
    this.caption.tell(this.failure, cutOff, island);
    const unfolded = cutOff.filter((dot) => this.layout.host[dot] < 0);
    const isCrowd = this.layout.boxes.length && unfolded.length > 8;
    const named = [...this.endsOf(this.failure), ...(isCrowd ? [] : unfolded)];
    this.setFocus({ ...style, dim: true, cutOff, named, failedDots: dots, failedLines: lines });
  }

  showPast(mark, isLost) {
    const ends = this.endsOf(mark);
    const headline = isLost ? "Lost: it went away with a link or a node, not by a fix." : "Resolved: its nodes are better connected now.";
    const isGone = mark.lines.some((line) => this.side.lacksLine[line]);
    this.caption.say(headline, isGone ? "A dotted line shows where a link was." : ends.length ? "The drawing shows where it was." : "");
    this.setFocus({ dim: true, named: ends, lines: mark.lines });
  }

  // With nothing selected, the drawing shows every violation at once.
  showOverview() {
    // A plan is judged against the network before it, which therefore breaks nothing.
    const { dots = [], lines = [], cutOff = [] } = this.side.violations ?? {};
    const changed = [...this.lines.keys()].filter((line) => ["suggested", "added"].includes(this.lines[line].change));
    const drained = this.side.showsPast ? this.side.absentDots : [];
    const named = [...drained, ...this.endsOf({ dots, lines: [...lines.slice(0, 12), ...changed.slice(0, 6)] })];
    this.caption.say("", "Select a finding, or click links and nodes to fail them and see who is cut off.");
    this.setFocus({ tone: "bad", crossed: false, cutOff, named, failedDots: dots, failedLines: lines });
  }

  setFocus(members) {
    const focus = new Focus({ ...members, found: this.filters.found });
    if (focus.found.size <= MOST_UNFOLDED) focus.named = new Set([...focus.found, ...focus.named]);
    this.members = members;
    this.drawing.focus = focus;
    element("clear").hidden = !focus.dim;
    element("figure").classList.toggle("pinned", focus.dim);
  }

  frame() {
    const { focus } = this.drawing;
    if (focus.dim) this.drawing.frame([...focus.cutOff, ...this.members.named], [...focus.failedLines]);
    else if (this.filters.found.length) this.drawing.frame(this.filters.found);
    else this.drawing.frameViolations();
  }

  showFound() {
    this.setFocus(this.members);
    this.drawing.frame(this.filters.found);
  }

  toggle(thing, { frame = false } = {}) {
    const [failed, member] = "dot" in thing ? [this.failure.dots, thing.dot] : [this.failure.lines, thing.line];
    if (!failed.delete(member)) failed.add(member);
    this.tryFailure();
    if (frame) this.frame();
  }

  failAll(lines) {
    for (const line of lines) this.failure.lines.add(line);
    this.tryFailure();
  }

  tryFailure() {
    this.press(null);
    if (this.failure.dots.size + this.failure.lines.size) this.showFailure(this.side.cutOff(this.failure), {});
    else this.showOverview();
    this.drawing.draw();
  }

  // The same failure is then tried on the other side of a plan, as far as that has its parts.
  turnTo(side) {
    this.side = side;
    this.arrange();
    for (const dot of side.absentDots) this.failure.dots.delete(dot);
    for (const line of side.absentLines) this.failure.lines.delete(line);
    this.tryFailure();
  }

  listenToList() {
    element("findings").addEventListener("click", ({ target }) => {
      const button = target.closest(".finding");
      if (button) this.select(button === this.chosen ? null : button);
    });
    element("findings").addEventListener("keydown", (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (!step || !event.target.matches(".finding")) return;
      const shown = [...document.querySelectorAll(".finding:not([hidden], details:not([open]) *)")];
      const next = shown[shown.indexOf(event.target) + step];
      if (!next) return;
      event.preventDefault();
      next.focus({ preventScroll: true });
      this.select(next);
    });
    document.addEventListener("keydown", (event) => {
      if (event.key === "Escape") this.select(null);
      if (event.key !== "/" || event.target === element("search")) return;
      event.preventDefault();
      element("search").focus();
    });
  }

  listenToTools() {
    const { drawing } = this;
    const actions = {
      "zoom-in": () => drawing.viewport.zoom(1.6),
      "zoom-out": () => drawing.viewport.zoom(1 / 1.6),
      fit: () => drawing.frame(),
      clear: () => this.select(null),
      before: () => this.turnTo(this.sides[0]),
      after: () => this.turnTo(this.sides.at(-1)),
      switch: () => {
        this.layout = this.otherLayout;
        this.arrange();
        this.frame();
      },
    };
    for (const [id, action] of Object.entries(actions)) element(id).addEventListener("click", action);
  }

  describe({ dot, line, host }) {
    if (host !== undefined) return "Folded into this node. Click to open.";
    if (line !== undefined) return this.lines[line].title + (this.lines[line].change ? `, ${this.lines[line].change}` : "");
    if (dot === undefined) return "";
    const { title, size } = this.dots[dot];
    if (size > 1) return `${title} (and ${(size - 1).toLocaleString("en")} more)`;
    return [title, ...FACETS.flatMap((facet) => this.dots[dot][facet].map((code) => this.scene.values[facet][code]))].join(", ");
  }

  listenToDrawing() {
    const { drawing } = this;
    const { svg, viewport } = drawing;
    const thingAt = (event) => drawing.thingAt(...viewport.pointer(event), event.pointerType === "touch" ? 16 : 7);
    const point = (text) => Object.assign(element("tip"), { hidden: !text, textContent: text });
    svg.addEventListener("pointermove", (event) => point(event.buttons ? "" : this.describe(thingAt(event))));
    svg.addEventListener("pointerleave", () => point(""));
    svg.addEventListener("click", (event) => {
      const thing = viewport.dragged < 6 ? thingAt(event) : {};
      if ("host" in thing) drawing.unfold(thing.host);
      else if (this.canFail(thing)) this.toggle(thing);
      else if ((this.dots[thing.dot] ?? this.lines[thing.line])?.fixed) point("This stands for more than is drawn. Use tecc what-if.");
    });
  }
}

const scene = JSON.parse(element("scene").textContent);
const page = scene.dots.name.length ? new Page(scene) : null;
