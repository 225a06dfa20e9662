// The words under the drawing: what fails, and who is cut off.

const MOST_NAMED = 200;
const MOST_CHIPS = 12;

class Caption {
  constructor(page) {
    this.page = page;
  }

  say(headline, ...detail) {
    element("caption").replaceChildren(make("b", {}, headline), " ", ...detail);
    element("failing").replaceChildren();
  }

  // `island` is true where nothing fails, and the nodes are apart already.
  tell({ dots, lines }, cutOff, island) {
    const { side, scene } = this.page;
    const count = side.nodesIn(cutOff);
    const parts = [[lines.size, "link"], [dots.size, "node"]].filter(([size]) => size);
    const total = lines.size + dots.size;
    const subject = total === 1 ? `this ${parts[0][1]} fails` : `${parts.length > 1 ? "" : "these "}${parts.map((part) => counted(...part)).join(" and ")} fail`;
    const outcome = count ? `${counted(count, "node")} ${count === 1 ? "is" : "are"} cut off:` : "no node is cut off.";
    const sites = [...new Set(cutOff.flatMap((dot) => this.page.dots[dot].site))].map((site) => scene.values.site[site]);
    const notes = [];
    if (sites.length && !scene.contracted) notes.push(`At ${sites.slice(0, 8).join(", ")}${sites.length > 8 ? ` and ${sites.length - 8} more` : ""}.`);
    if (side.strandedCount && !island) notes.push(`${counted(side.strandedCount, "node")} ${side.strandedCount === 1 ? "is" : "are"} apart even without a failure.`);
    this.say(island ? `An island of ${counted(Math.max(count, 1), "node")}:` : `If ${subject}, ${outcome}`, this.names(cutOff));
    element("failing").append(...this.chips(dots, lines), ...this.groupsOn(lines), make("span", {}, notes.join(" ")));
  }

  // Switches come before their endpoints.
  names(cutOff) {
    const { side, dots } = this.page;
    const ordered = [...cutOff].sort((a, b) => side.isEndpoint[a] - side.isEndpoint[b]);
    const name = (dot) => linked(dots[dot], dots[dot].title + (side.weight[dot] > 1 ? ` (and ${(side.weight[dot] - 1).toLocaleString("en")} more)` : ""));
    const unnamed = side.nodesIn(ordered.slice(MOST_NAMED));
    const more = unnamed ? [`and ${unnamed.toLocaleString("en")} more`] : [];
    return make("span", { id: "victims" }, ...separated([...ordered.slice(0, MOST_NAMED).map(name), ...more]));
  }

  chips(dots, lines) {
    const { page } = this;
    const things = [...[...dots].map((dot) => ({ dot })), ...[...lines].map((line) => ({ line }))];
    const chips = things.slice(0, MOST_CHIPS).map((thing) => {
      const named = page.dots[thing.dot] ?? page.lines[thing.line];
      const restore = make("button", { onclick: () => page.toggle(thing), ariaLabel: `Restore ${named.title}` }, "×");
      return make("span", { className: "chip" }, linked(named), restore);
    });
    return things.length > MOST_CHIPS ? [...chips, make("span", {}, `and ${things.length - MOST_CHIPS} more`)] : chips;
  }

  // A link seldom fails alone if it shares a duct.
  groupsOn(failed) {
    const { page } = this;
    const partly = page.side.groups.filter(([, lines]) => lines.some((line) => failed.has(line)) && !lines.every((line) => failed.has(line)));
    return partly.slice(0, 3).map(([name, lines]) => make("button", { className: "chip", onclick: () => page.failAll(lines) }, `Fail all of ${name}`));
  }
}
