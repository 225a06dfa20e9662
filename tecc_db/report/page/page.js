// Joins the list of findings to the drawing.

const MOST_NAMED = 40;
const element = (id) => document.getElementById(id);
const nodesText = (count) => `${count.toLocaleString("en")} node${count === 1 ? "" : "s"}`;

function readDots({ dots: columns, map }) {
  const dots = columns.name.map((name, dot) => {
    const size = columns.size[dot];
    const [x, y] = map?.places[dot] ?? [null, null];
    const brief = [...name].length > 26 ? `${[...name].slice(0, 16).join("")}…${[...name].slice(-9).join("")}` : name;
    return {
      size, x, y,
      label: size > 1 ? nodesText(size) : brief,
      title: size > 1 ? `${name} (and ${(size - 1).toLocaleString("en")} more)` : name,
      cut: false, loose: false, anchor: false,
    };
  });
  for (const flag of ["cut", "loose", "anchor"]) for (const dot of columns[flag]) dots[dot][flag] = true;
  return dots;
}

function readLines({ lines: { a, b, kind }, map }) {
  const kinds = ["plain", "chain", "bridge"];
  return a.map((_, i) => ({ a: a[i], b: b[i], kind: kinds[kind[i]], port: map?.ports?.[i] }));
}

class Page {
  constructor(scene) {
    this.scene = scene;
    this.dots = readDots(scene);
    this.lines = readLines(scene);
    this.around = neighbourLists(this.dots.length, this.lines);
    this.buttons = [...document.querySelectorAll(".finding")];
    this.drawing = new Drawing(element("drawing"), this.dots, this.lines, this.around);
    this.layouts = new Map();
    element("key-anchor").hidden = !this.dots.some((dot) => dot.anchor);
    element("key-group").hidden = !this.dots.some((dot) => dot.size > 1);
    element("switch").hidden = !scene.map;
    this.arrange(this.mapIsReadable());
    this.select(null);
    this.listenToList();
    this.listenToDrawing();
  }

  // Not if most places would be guesses, nor if the few lines of a large network span the map.
  mapIsReadable() {
    const { dots, lines, scene: { map } } = this;
    if (!map || 3 * dots.filter((dot) => dot.x !== null).length < dots.length) return false;
    if (!map.backdrop) return true;
    const far = Math.max(map.backdrop.width, map.backdrop.height) / 5;
    const inner = lines.filter(({ a, b }) => a !== map.core && b !== map.core);
    const long = inner.filter(({ a, b }) => Math.hypot(dots[a].x - dots[b].x, dots[a].y - dots[b].y) > far);
    return long.length < Math.max(20, inner.length / 2);
  }

  arrange(onMap) {
    this.onMap = onMap;
    const layout = onMap ? mapLayout : diagramLayout;
    if (!this.layouts.has(layout)) this.layouts.set(layout, layout(this.dots, this.around));
    element("switch").textContent = onMap ? "Show diagram" : "Show map";
    element("key-unplaced").hidden = !onMap || this.dots.every((dot) => dot.x !== null);
    this.drawing.arrange(this.layouts.get(layout), onMap ? this.scene.map : null);
  }

  markOf = (button) => this.scene.findings[button.dataset.rank];

  select(button) {
    this.chosen?.setAttribute("aria-pressed", "false");
    this.chosen = button;
    button?.setAttribute("aria-pressed", "true");
    button?.scrollIntoView({ block: "nearest" });
    const { headline, detail, selection } = button ? this.explain(this.markOf(button)) : {
      detail: `${this.buttons.length ? "Select a finding to see what it cuts off. " : ""}Drag to pan, scroll to zoom.`,
    };
    const strong = document.createElement("b");
    strong.textContent = headline ?? "";
    element("caption").replaceChildren(strong, ` ${detail}`);
    this.drawing.select(selection ?? null);
  }

  explain(mark) {
    if (mark?.past) return this.explainPast(mark);
    const cutOff = mark ? cutOffDots(mark, this.dots, this.lines, this.around, this.scene.anchored) : [];
    // A picture that disagreed with the audit would be worse than none.
    if (cutOff.reduce((sum, dot) => sum + this.dots[dot].size, 0) !== mark?.count) {
      return { headline: "Not in the drawing.", detail: "The command tecc what-if lists the nodes that links cut off." };
    }
    const failed = mark.failed.map((line) => this.lines[line]);
    const names = cutOff.slice(0, MOST_NAMED).map((dot) => this.dots[dot].title);
    const unnamed = cutOff.slice(MOST_NAMED).reduce((sum, dot) => sum + this.dots[dot].size, 0);
    const subject = "node" in mark ? "this node fails" : failed.length > 1 ? `these ${failed.length} links fail` : "this link fails";
    return {
      headline: "island" in mark
        ? `An island of ${nodesText(mark.count)}:`
        : `If ${subject}, ${nodesText(mark.count)} ${mark.count === 1 ? "is" : "are"} cut off:`,
      detail: (names.join(", ") || "its island reaches no anchor as it is.") + (unnamed ? `, and ${unnamed.toLocaleString("en")} more` : ""),
      selection: {
        cutOff: new Set(cutOff),
        failed: new Set(failed),
        lines: new Set([...failed, ...(mark.chain ?? []).map((line) => this.lines[line])]),
        ends: new Set("node" in mark ? [mark.node] : failed.flatMap((line) => [line.a, line.b])),
        node: mark.node,
        gone: [],
      },
    };
  }

  explainPast({ past, lost }) {
    const ends = new Set(past.flat());
    const joined = ([a, b]) => this.around[a].some((end) => end.dot === b);
    const gone = past.filter((span) => span.length === 2 && !joined(span)).map(([a, b]) => ({ a, b, bend: 0 }));
    const none = new Set();
    return {
      headline: lost ? "Lost: it went away with a link or a node, not by a fix." : "Resolved: its nodes are better connected now.",
      detail: gone.length ? "A dotted line shows where a link was." : ends.size ? "The drawing shows where it was." : "",
      selection: ends.size ? { cutOff: none, failed: none, lines: none, ends, gone } : null,
    };
  }

  listenToList() {
    element("findings").addEventListener("click", ({ target }) => {
      const button = target.closest(".finding");
      if (button) this.select(button === this.chosen ? null : button);
    });
    element("findings").addEventListener("keydown", (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      const next = this.buttons[this.buttons.indexOf(event.target) + step];
      if (!next) return;
      event.preventDefault();
      next.focus({ preventScroll: true });
      this.select(next);
    });
    document.addEventListener("keydown", ({ key }) => key === "Escape" && this.select(null));
  }

  listenToDrawing() {
    const { drawing } = this;
    const { svg, viewport } = drawing;
    element("zoom-in").addEventListener("click", () => viewport.zoom(1.6));
    element("zoom-out").addEventListener("click", () => viewport.zoom(1 / 1.6));
    element("fit").addEventListener("click", () => drawing.frame(null));
    element("switch").addEventListener("click", () => this.arrange(!this.onMap));
    svg.addEventListener("pointermove", (event) => {
      const dot = drawing.dotAt(...viewport.pointer(event));
      element("tip").hidden = dot === undefined;
      element("tip").textContent = this.dots[dot]?.title ?? "";
    });
    svg.addEventListener("pointerleave", () => (element("tip").hidden = true));
    svg.addEventListener("click", (event) => {
      const button = viewport.dragged < 5 && this.findingAt(...viewport.pointer(event));
      if (button) this.select(button);
    });
  }

  findingAt(x, y) {
    const dot = this.drawing.dotAt(x, y);
    const line = this.drawing.lineAt(x, y);
    return this.buttons.find((button) => {
      const mark = this.markOf(button);
      if (!mark?.failed) return false;
      if (dot !== undefined) return mark.node === dot || mark.island === dot;
      return (mark.chain ?? mark.failed).includes(line);
    });
  }
}

{
  const scene = JSON.parse(element("scene").textContent);
  if (scene.dots.name.length) new Page(scene);
  else element("caption").textContent = "The network has no nodes.";
}
