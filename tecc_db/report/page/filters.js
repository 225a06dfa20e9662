// The search box and the filters, which narrow the list of findings.

const MOST_MATCHES = 8;
const FACETS = ["site", "role"];

class Filters {
  constructor(page) {
    this.page = page;
    this.rows = [...document.querySelectorAll(".finding")].map((button) => ({ button, text: button.textContent.toLowerCase() }));
    this.found = [];
    for (const facet of FACETS) {
      const options = page.scene.values[facet].map((name, code) => new Option(name, code));
      element(facet).append(...options.sort((a, b) => a.text.localeCompare(b.text, "en", { numeric: true })));
      element(facet).hidden = !options.length;
    }
    this.texts = page.dots.map((dot) => {
      const values = FACETS.flatMap((facet) => dot[facet].map((code) => page.scene.values[facet][code]));
      return dot.size > 1 ? "" : [dot.title, dot.key, ...values].join("\n").toLowerCase();
    });
    element("filters").hidden = false;
    element("filters").addEventListener("input", () => this.apply());
  }

  // The dots that fail in a finding, that its links end at, or that it cuts off.
  dotsOf(row) {
    const { page } = this;
    const mark = page.markOf(row.button);
    const side = page.sides.at(-1);
    const victims = () => [...side.cutOffBy(mark), ...(mark.chain?.length && !mark.reach ? side.cutOffByAnyPair(mark.chain) : [])];
    const involved = () => (mark.past ? page.endsOf(mark) : [...page.endsOf({ ...mark, ...side.tree.outage(mark) }), ...victims()]);
    row.dots ??= Uint16Array.from(new Set(mark ? involved() : []));
    return row.dots;
  }

  apply() {
    const { dots, scene } = this.page;
    const [query, kind, status] = ["search", "kind", "status"].map((id) => element(id).value);
    const words = query.toLowerCase().split(/\s+/).filter(Boolean);
    const facets = FACETS.filter((facet) => element(facet).value).map((facet) => [facet, Number(element(facet).value)]);
    const hasWords = (text) => words.every((word) => text.includes(word));
    const hasFacets = (thing) => facets.every(([facet, code]) => thing[facet].includes(code));
    const [isNamed, isChosen] = [this.texts.map(hasWords), dots.map(hasFacets)];
    const matches = (row) => {
      const { dataset } = row.button;
      if ((kind && dataset.kind !== kind) || (status && !dataset.status.split(" ").includes(status))) return false;
      // The dots of a contracted drawing hide their nodes, so its findings bring their own values.
      const own = scene.facets[dataset.rank];
      if (facets.length && !(own ? hasFacets(own) : this.dotsOf(row).some((dot) => isChosen[dot]))) return false;
      row.victims ??= (scene.victims?.[dataset.rank] ?? []).map((name) => name.toLowerCase());
      return hasWords(row.text) || row.victims.some(hasWords) || this.dotsOf(row).some((dot) => isNamed[dot]);
    };
    for (const row of this.rows) row.button.hidden = !matches(row);

    const active = Boolean(words.length || facets.length || kind || status);
    for (const group of document.querySelectorAll("#findings section, #findings details")) {
      group.hidden = active && !group.querySelector(".finding:not([hidden])");
      if (group.tagName === "DETAILS") group.open = active;
    }
    const shown = this.rows.filter(({ button }) => !button.hidden).length;
    element("tally").textContent = active ? `${shown.toLocaleString("en")} of ${counted(this.rows.length, "listed finding")}` : "";
    if (words.length && scene.contracted) element("tally").append(this.limits());
    this.found = words.length || facets.length ? [...dots.keys()].filter((dot) => isNamed[dot] && isChosen[dot]) : [];
    this.offer();
    this.page.showFound();
  }

  // What a search of a large network may miss.
  limits() {
    const unnamed = Object.values(this.page.scene.victims).filter((names) => !names).length;
    const unsearched = unnamed ? ` The nodes of ${counted(unnamed, "finding")} are too many to search here.` : "";
    return `.${unsearched} For a node's other cuts, run tecc cuts --node NAME.`;
  }

  // Matching nodes, domains and links, as buttons that fail them: the drawing's clicks, for a keyboard.
  offer() {
    const { page } = this;
    const query = element("search").value.trim().toLowerCase();
    const words = query.split(/\s+/);
    const hasWords = (text) => query && words.every((word) => text.includes(word));
    const isExact = ({ title }) => title.toLowerCase() === query;
    const dots = query ? this.found.map((dot) => ({ dot, title: page.dots[dot].title })) : [];
    const lines = page.lines.flatMap(({ title }, line) => (hasWords(title.toLowerCase()) ? [{ line, title }] : []));
    const domains = [...page.side.tree.domains].flatMap(([domain, { title }]) => (hasWords(title.toLowerCase()) ? [{ domain, title }] : []));
    const things = [...dots.sort((a, b) => isExact(b) - isExact(a)), ...domains, ...lines].filter((thing) => page.canFail(thing));
    const items = things.slice(0, MOST_MATCHES).map((thing) => {
      const button = make("button", { onclick: () => page.toggle(thing, { frame: true }), ariaLabel: `Fail ${thing.title}` }, "Fail");
      return make("li", {}, make("span", {}, "dot" in thing ? linked(page.dots[thing.dot]) : thing.title), button);
    });
    if (things.length > MOST_MATCHES) items.push(make("li", {}, `and ${(things.length - MOST_MATCHES).toLocaleString("en")} more that can fail`));
    element("matches").replaceChildren(...items);
  }
}
