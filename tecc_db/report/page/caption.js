// The words under the drawing: what fails, and who is cut off.

const MOST_NAMED = 200;
const MOST_CHIPS = 12;
const MOST_OFFERS = 6;

class Caption {
  constructor(page) {
    this.page = page;
    element("list-all").addEventListener("click", () => this.toggleList());
  }

  say(headline, ...detail) {
    element("caption").replaceChildren(make("b", {}, headline), " ", ...detail);
    element("failing").replaceChildren();
    element("list-all").hidden = true;
  }

  toggleList() {
    const isOpen = element("outcome").classList.toggle("open");
    Object.assign(element("list-all"), { ariaExpanded: isOpen, textContent: isOpen ? "Fold" : "List all" });
    element("victims").replaceWith(this.names(this.cutOff));
  }

  // `mark` is that of the selected finding. In an island nothing fails, and its nodes are apart already.
  tell(failure, outage, cutOff, mark) {
    const { side, scene } = this.page;
    const [count, island] = [side.nodesIn(cutOff), "island" in mark];
    const [weight, from] = [this.weight(cutOff), mark.reach ? ` from ${mark.reach}` : ""];
    const outcome = count ? `${counted(count, "node")}${weight} ${count === 1 ? "is" : "are"} cut off${from}:` : "no node is cut off.";
    const sites = [...new Set(cutOff.flatMap((dot) => this.page.dots[dot].site))].map((site) => scene.values.site[site]);
    const notes = this.impacts(cutOff);
    if (sites.length && !scene.contracted) notes.push(`At ${sites.slice(0, 8).join(", ")}${sites.length > 8 ? ` and ${sites.length - 8} more` : ""}.`);
    if (side.strandedCount && !island && !from) notes.push(`${counted(side.strandedCount, "node")} ${side.strandedCount === 1 ? "is" : "are"} apart even without a failure.`);
    this.say(island ? `An island of ${counted(Math.max(count, 1), "node")}${weight}:` : `If ${this.subject(failure)}, ${outcome}`, this.names(cutOff));
    this.cutOff = cutOff;
    element("list-all").hidden = cutOff.length < 2;
    const [noted, offers] = [make("span", {}, notes.join(" ")), this.offers(failure, outage)];
    // A phone shows only the start of this row.
    const rest = "count" in mark ? [noted, ...offers] : [...offers, noted];
    const caveat = side.hasOtherReach && !mark.reach ? [make("span", {}, "Counted from the anchors, not from a rule's own reach.")] : [];
    element("failing").append(...caveat, ...this.chips(failure.things), ...rest);
  }

  subject({ dots, lines, domains, things }) {
    const drawn = [[lines.size, "link"], [dots.size, "node"]].filter(([size]) => size);
    const titles = [...domains].map((domain) => this.page.about({ domain }).title);
    if (things.length === 1) return `${titles[0] ?? `this ${drawn[0][1]}`} fails`;
    const parts = [...drawn.map((part) => counted(...part)), ...titles];
    return `${parts.length > 1 ? "" : "these "}${listed(parts, 4)} fail`;
  }

  weight(dots) {
    const { weight, unitsIn } = this.page.side;
    if (!weight) return "";
    return ` with ${(unitsIn(dots) / 10 ** weight.decimals).toLocaleString("en", { maximumFractionDigits: 3 })} ${weight.name}`;
  }

  impacts(dots) {
    return Object.entries(this.page.side.impact).flatMap(([name, valuesOf]) => {
      const values = [...new Set(dots.flatMap((dot) => valuesOf[dot] ?? []))].filter(Boolean).sort();
      return values.length ? [`Affects ${name} ${listed(values.map(shortened), 4)}.`] : [];
    });
  }

  // The best connected come first, since others hang on them.
  names(cutOff) {
    const { side, dots } = this.page;
    const ordered = [...cutOff].sort((a, b) => side.isEndpoint[a] - side.isEndpoint[b] || side.around[b].length - side.around[a].length);
    const most = element("outcome").matches(".open") ? Infinity : MOST_NAMED;
    const name = (dot) => linked(dots[dot], dots[dot].title + (side.counted[dot] > 1 ? ` (and ${(side.counted[dot] - 1).toLocaleString("en")} more)` : ""));
    const unnamed = side.nodesIn(ordered.slice(most));
    const more = unnamed ? [`and ${unnamed.toLocaleString("en")} more`] : [];
    return make("span", { id: "victims" }, ...separated([...ordered.slice(0, most).map(name), ...more]));
  }

  chips(things) {
    const { page } = this;
    const chips = things.slice(0, MOST_CHIPS).map((thing) => {
      const named = page.about(thing);
      const restore = make("button", { onclick: () => page.toggle(thing), ariaLabel: `Restore ${named.title}` }, "×");
      return make("span", { className: "chip" }, linked(named), restore);
    });
    return things.length > MOST_CHIPS ? [...chips, make("span", {}, `and ${things.length - MOST_CHIPS} more`)] : chips;
  }

  // A link seldom fails alone if it shares a duct or a card, nor a node if it shares a supply.
  offers(failure, outage) {
    const { page } = this;
    const { tree } = page.side;
    if (!tree.isComplete) return [];
    const beneath = failure.things.flatMap((thing) => tree.beneath(thing).map((domain) => [domain, thing]));
    const standIns = failure.domains.size ? tree.standIns(outage).map((domain) => [domain]) : [];
    const offered = new Map([...standIns, ...beneath].filter(([domain]) => !tree.isDown(domain, outage)));
    return [...offered].slice(0, MOST_OFFERS).map(([domain, thing]) => {
      const { title, isGroup } = page.about({ domain });
      return make("button", { className: "chip", onclick: () => page.failInstead(thing, domain) }, `Fail ${isGroup ? "all of " : ""}${title}`);
    });
  }
}
