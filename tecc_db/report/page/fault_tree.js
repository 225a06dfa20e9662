// What else goes down when things fail. fault_tree.py says how things are numbered.

function listUnder(map, key, value) {
  if (!map.has(key)) map.set(key, []);
  map.get(key).push(value);
}

class FaultTree {
  constructor({ isComplete, domains, choices }, dotCount, lineCount) {
    Object.assign(this, { isComplete, firstLine: dotCount, firstDomain: dotCount + lineCount });
    this.domains = new Map(domains.map(([domain, title, isGroup, members]) => [domain, { title, isGroup, members }]));
    this.choicesWith = new Map();
    this.supports = new Map();
    for (const [members, dependents] of choices) {
      for (const member of members) listUnder(this.choicesWith, member, { members, dependents });
      for (const dependent of dependents) listUnder(this.supports, dependent, members);
    }
    for (const [domain, { members }] of this.domains) {
      for (const member of members) listUnder(this.supports, member, [this.firstDomain + domain]);
    }
  }

  // `dots` fail themselves. `disabled` dots are down because of something else, and are victims.
  outage({ dots = [], lines = [], domains = [] }) {
    const { firstLine, firstDomain } = this;
    const failed = new Set(dots);
    for (const line of lines) failed.add(firstLine + line);
    for (const domain of domains) {
      failed.add(firstDomain + domain);
      for (const member of this.domains.get(domain).members) failed.add(member);
    }
    const down = new Set(failed);
    for (const thing of down) {
      for (const { members, dependents } of this.choicesWith.get(thing) ?? []) {
        if (members.every((member) => down.has(member))) for (const dependent of dependents) down.add(dependent);
      }
    }
    const outage = { dots: [], disabled: [], lines: [], down };
    for (const thing of down) {
      if (thing < firstLine) outage[failed.has(thing) ? "dots" : "disabled"].push(thing);
      else if (thing < firstDomain) outage.lines.push(thing - firstLine);
    }
    return outage;
  }

  // The domains that a dot, a line or a domain rests on, the nearest first.
  beneath({ dot, line, domain }) {
    const start = dot ?? (line === undefined ? this.firstDomain + domain : this.firstLine + line);
    const found = new Set([start]);
    for (const thing of found) {
      for (const member of (this.supports.get(thing) ?? []).flat()) if (member >= this.firstDomain) found.add(member);
    }
    return this.domainsAmong([...found].slice(1));
  }

  // The domains that stand in for what is down, as feed B does for feed A.
  standIns({ down }) {
    const choices = [...down].flatMap((thing) => this.choicesWith.get(thing) ?? []);
    return this.domainsAmong(choices.flatMap(({ members }) => members));
  }

  domainsAmong = (things) => things.map((thing) => thing - this.firstDomain).filter((domain) => this.domains.has(domain));

  isDown = (domain, { down }) => down.has(this.firstDomain + domain);
}
