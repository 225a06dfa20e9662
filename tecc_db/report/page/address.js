// Keeps the selection in the page's address, so that it can be sent.
// It goes by names, since the numbers of findings and nodes change from one audit to the next.

const ADDRESS_DELAY = 150; // milliseconds. Browsers limit how often an address may change.

// Each title, with a number after it from its second occurrence on.
function numbered(titles) {
  const seen = new Map();
  return titles.map((title) => {
    seen.set(title, (seen.get(title) ?? 0) + 1);
    return seen.get(title) > 1 ? `${title} (${seen.get(title)})` : title;
  });
}

class Address {
  constructor(page) {
    this.page = page;
    window.addEventListener("hashchange", () => this.follow());
  }

  // For one key of the address, a map from each name to what it means.
  named(key) {
    const { dots, lines, side, filters } = this.page;
    const describe = (button) => [...button.querySelectorAll(".kind, .place")].map((part) => part.textContent).join(" ");
    const entries = {
      finding: () => filters.rows.map(({ button }) => [describe(button), button]),
      node: () => dots.map(({ title }, dot) => [title, { dot }]),
      link: () => lines.map(({ title }, line) => [title, { line }]),
      part: () => [...side.tree.domains].map(([domain, { title }]) => [title, { domain }]),
    }[key]();
    return new Map(numbered(entries.map(([title]) => title)).map((name, i) => [name, entries[i][1]]));
  }

  recordSoon() {
    clearTimeout(this.pending);
    this.pending = setTimeout(() => this.record(), ADDRESS_DELAY);
  }

  record() {
    const { chosen, failure, side, sides } = this.page;
    const pairs = side === sides.at(-1) ? [] : [["side", "before"]];
    for (const key of chosen ? ["finding"] : failure.things.length ? ["part", "node", "link"] : []) {
      for (const [name, meant] of this.named(key)) if (chosen ? meant === chosen : failure.has(meant)) pairs.push([key, name]);
    }
    const hash = String(new URLSearchParams(pairs));
    try {
      history.replaceState(null, "", location.href.split("#")[0] + (hash && `#${hash}`));
    } catch {
      // The preview of a mail or of a build's artifact may have no address to change.
    }
  }

  follow() {
    const { page } = this;
    const wanted = new URLSearchParams(location.hash.slice(1));
    const keys = ["finding", "part", "node", "link"].filter((key) => wanted.has(key));
    clearTimeout(this.pending);
    if (!keys.length && !wanted.has("side")) return;
    page.turnTo(page.sides.at(wanted.get("side") === "before" ? 0 : -1));
    page.select(null);
    const meant = keys.flatMap((key) => {
      const named = this.named(key);
      return [...new Set(wanted.getAll(key))].map((name) => ({ name, target: named.get(name), isFinding: key === "finding" }));
    });
    const missing = meant.filter(({ target, isFinding }) => !target || !(isFinding || page.canFail(target)));
    if (missing.length) {
      // The rest alone would be another failure than the one that was sent.
      page.caption.say("The address names what this page cannot show:", `${listed(missing.map(({ name }) => name), 4)}.`);
    } else if (meant[0]?.isFinding) {
      meant[0].target.closest("details")?.setAttribute("open", "");
      page.select(meant[0].target);
    } else {
      page.failure = new Failure();
      for (const { target } of meant) page.failure.toggle(target);
      page.tryFailure();
      page.frame();
    }
    clearTimeout(this.pending);
  }
}
