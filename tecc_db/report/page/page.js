// Holds what the reader has chosen to fail, and joins the list, the drawing and the caption.

function readDots(columns) {
  const dots = columns.name.map((title, dot) => {
    const size = columns.size[dot];
    const [site, role, url, key] = ["site", "role", "url", "key"].map((name) => columns[name]?.[dot]);
    const label = size > 1 ? counted(size, "node") : shortened(title);
    return { size, title, label, url, key, site: site ?? [], role: role ?? [], loose: false, fixed: false, placed: false };
  });
  for (const flag of ["loose", "fixed", "placed"]) for (const dot of columns[flag]) dots[dot][flag] = true;
  return dots;
}

// Nodes that share a name get their site after it, or their key if that is shared as well.
function tellApart(dots, siteNames) {
  const byName = new Map();
  for (const dot of dots) if (dot.size === 1) listUnder(byName, dot.title, dot);
  for (const namesakes of byName.values()) {
    if (namesakes.length < 2) continue;
    const sites = namesakes.map(({ site }) => siteNames[site[0]]);
    const sitesDiffer = new Set(sites).size === sites.length;
    namesakes.forEach((dot, i) => {
      const mark = (sitesDiffer && sites[i]) || dot.key;
      if (mark) [dot.title, dot.label] = [`${dot.title} (${mark})`, shortened(`${dot.title} (${mark})`)];
    });
  }
}

function readLines({ a, b, name, change }, dots) {
  return a.map((_, i) => ({
    a: a[i],
    b: b[i],
    change: change[i],
    fixed: name[i] === null,
    title: `${dots[a[i]].title} - ${dots[b[i]].title}${name[i] ? ` [${name[i]}]` : ""}`,
  }));
}

// What the reader has failed. Each of those is a thing: {dot}, {line} or {domain}.
class Failure {
  constructor({ dots, lines, domains } = {}) {
    Object.assign(this, { dots: new Set(dots), lines: new Set(lines), domains: new Set(domains) });
  }

  get things() {
    return ["domain", "dot", "line"].flatMap((kind) => [...this[`${kind}s`]].map((member) => ({ [kind]: member })));
  }

  has({ dot, line, domain }) {
    return this.dots.has(dot) || this.lines.has(line) || this.domains.has(domain);
  }

  toggle({ dot, line, domain }) {
    const failed = dot !== undefined ? this.dots : line !== undefined ? this.lines : this.domains;
    if (!failed.delete(dot ?? line ?? domain)) failed.add(dot ?? line ?? domain);
  }
}

class Page {
  constructor(scene) {
    this.scene = scene;
    this.dots = readDots(scene.dots);
    tellApart(this.dots, scene.values.site);
    this.lines = readLines(scene.lines, this.dots);
    this.sides = scene.sides.map((side) => new Side(side, this.dots, this.lines));
    this.caption = new Caption(this);
    this.filters = new Filters(this);
    this.address = new Address(this);
    this.drawing = new Drawing(element("drawing"), this.dots, this.lines, scene.values.site);
    [this.side, this.layout] = [this.sides.at(-1), scene.layouts[0]];
    element("figure").hidden = false;
    this.arrange();
    this.select(null);
    this.listenToList();
    this.listenToTools();
    this.listenToDrawing();
    this.address.follow();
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

  about = ({ dot, line, domain }) => this.dots[dot] ?? this.lines[line] ?? this.side.tree.domains.get(domain);

  canFail(thing) {
    const { side } = this;
    const { dot, line } = thing;
    if (dot !== undefined) return !this.dots[dot].fixed && !side.lacksDot[dot] && !side.isUntriedDot[dot];
    if (line !== undefined) return !this.lines[line].fixed && !side.lacksLine[line] && !side.isUntriedLine[line];
    return "domain" in thing && side.tree.isComplete;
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
    this.failure = new Failure();
    if (!button) this.showOverview();
    else if (mark?.past) this.showPast(mark, button.dataset.status.startsWith("lost"));
    else if (!mark || !this.showFinding(mark, button.dataset.status.endsWith("violation"))) {
      this.showOverview();
      const reason = mark?.reach ? `It counts from ${mark.reach}, not from the anchors. ` : "";
      this.caption.say("Not in the drawing.", `${reason}The command tecc what-if lists the nodes that it cuts off.`);
    }
    this.frame();
    button?.scrollIntoView({ block: "nearest" });
  }

  showFinding(mark, isViolation) {
    const cutOff = this.side.cutOffBy(mark);
    // A picture that disagreed with the audit would be worse than none.
    if (this.side.nodesIn(cutOff) !== mark.count && !("island" in mark)) return false;
    this.failure = new Failure(mark);
    this.showFailure(cutOff, { tone: isViolation ? "bad" : "lit", lines: mark.chain }, mark);
    return true;
  }

  showFailure(cutOff, style, mark = {}) {
    const outage = this.side.tree.outage(this.failure);
    // A cross on a link of a node that is down would pass for the cause.
    const isOwn = (line) => !outage.down.has(this.lines[line].a) && !outage.down.has(this.lines[line].b);
    const [dots, lines] = [outage.dots, outage.lines.filter((line) => this.failure.lines.has(line) || isOwn(line))];
    this.caption.tell(this.failure, outage, cutOff, mark);
    const unfolded = cutOff.filter((dot) => this.layout.host[dot] < 0);
    const isCrowd = this.layout.boxes.length && unfolded.length > 8;
    const named = [...this.endsOf({ dots, lines }), ...(isCrowd ? [] : unfolded)];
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
    this.address.recordSoon();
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
    this.failure.toggle(thing);
    this.tryFailure();
    if (frame) this.frame();
  }

  // A node that stayed failed beside its supply would hide what the supply does.
  failInstead(thing, domain) {
    if (thing && !("domain" in thing)) this.failure.toggle(thing);
    this.toggle({ domain });
  }

  tryFailure() {
    this.press(null);
    if (this.failure.things.length) this.showFailure(this.side.cutOff(this.failure), {});
    else this.showOverview();
    this.drawing.draw();
  }

  // The same failure is then tried on the other side of a plan, as far as that has its parts.
  turnTo(side) {
    const titles = [...this.failure.domains].map((domain) => this.about({ domain }).title);
    const isSame = side === this.side;
    this.side = side;
    this.arrange();
    this.filters.offer();
    if (!isSame) {
      const called = (title) => [...side.tree.domains.keys()].filter((domain) => this.about({ domain }).title === title);
      this.failure.domains = new Set(titles.map(called).filter(({ length }) => length === 1).flat());
      for (const thing of this.failure.things) if (!this.canFail(thing)) this.failure.toggle(thing);
    }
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
      const search = element("search");
      if (event.key === "Escape" && event.target === search) {
        // The first empties the box, and the second leaves it. Neither restores a failure.
        if (!search.value) search.blur();
        search.value = "";
        this.filters.apply();
      } else if (event.key === "Escape") this.select(null);
      if (event.key !== "/" || event.target === search) return;
      event.preventDefault();
      search.focus();
      search.select();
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
      else if (this.canFail(thing) || this.failure.has(thing)) this.toggle(thing);
      else if ((this.dots[thing.dot] ?? this.lines[thing.line])?.fixed) point("This stands for more than is drawn. Use tecc what-if.");
      else if (this.side.isUntriedDot[thing.dot] || this.side.isUntriedLine[thing.line]) point("More rests on this than the page holds. Use tecc what-if.");
    });
  }
}

const scene = JSON.parse(element("scene").textContent);
const page = scene.dots.name.length ? new Page(scene) : null;
