// What a failure cuts off, with the meaning of `tecc what-if`. Listing the nodes of every finding
// would outgrow the page, and the reader may fail anything.

const ENDPOINT = 2; // the last tier. A path never goes back to a lower one.

// The network at one time. A plan has two, which share their dots and lines.
class Side {
  constructor(side, dots, lines) {
    const flags = (members, count) => {
      const flagged = new Uint8Array(count);
      for (const member of members) flagged[member] = 1;
      return flagged;
    };
    Object.assign(this, side, { dots, lines });
    this.isAnchor = flags(side.anchors, dots.length);
    this.isEndpoint = side.tier.map((tier) => tier === ENDPOINT);
    this.endpoints = [...dots.keys()].filter((dot) => this.isEndpoint[dot]);
    this.tree = new FaultTree(side.tree, dots.length, lines.length);
    this.isDark = flags(side.dark ?? [], dots.length);
    this.isCut = flags(side.cutDots, dots.length);
    this.kindOfLine = lines.map(() => "plain");
    for (const line of side.chains) this.kindOfLine[line] = "chain";
    for (const line of side.bridges) this.kindOfLine[line] = "bridge";
    for (const line of side.unusedLines) this.kindOfLine[line] = "unused";
    this.isUntriedDot = flags(side.untriedDots, dots.length);
    this.isUntriedLine = flags(side.untriedLines, lines.length);
    this.lacksDot = flags(side.absentDots, dots.length);
    this.lacksLine = flags(side.absentLines, lines.length);
    const idle = flags(side.idleLines, lines.length);
    this.around = dots.map(() => []);
    lines.forEach(({ a, b }, line) => {
      if (idle[line] || this.lacksLine[line]) return;
      this.around[a].push(b, line);
      this.around[b].push(a, line);
    });
    this.stranded = [...dots.keys()].filter((dot) => this.counted[dot] && this.island[dot] !== this.main);
  }

  nodesIn = (dots) => dots.reduce((sum, dot) => sum + this.counted[dot], 0);
  unitsIn = (dots) => (this.weight ? dots.reduce((sum, dot) => sum + this.weight.units[dot], 0) : 0);

  // The dots in scope that have not failed and that this failure itself cuts off.
  cutOff(failure) {
    const { dots, lines, island } = this;
    const outage = this.tree.outage(failure);
    const [down, cut, kept] = [dots, lines, dots].map(({ length }) => new Uint8Array(length));
    for (const dot of [...outage.dots, ...outage.disabled]) down[dot] = 1;
    for (const line of outage.lines) cut[line] = 1;
    const remaining = this.anchored
      ? [this.reach(this.anchors.filter((dot) => !down[dot]), down, cut, new Int32Array(dots.length), 1)]
      : this.heaviestPieces(down, cut);
    for (const piece of [...remaining, outage.dots]) for (const dot of piece) kept[dot] = 1;
    const lost = [];
    for (let dot = 0; dot < dots.length; dot++) {
      // An island with no anchor has none to lose.
      if (this.counted[dot] && !kept[dot] && (!this.anchored || island[dot] === this.main)) lost.push(dot);
    }
    return lost;
  }

  // Extends `found` along working links, through no endpoint and to no lower tier.
  reach(found, down, cut, seen, stamp) {
    for (const dot of found) seen[dot] = stamp;
    for (const dot of found) {
      if (this.isEndpoint[dot]) continue;
      const around = this.around[dot];
      for (let i = 0; i < around.length; i += 2) {
        const other = around[i];
        if (seen[other] === stamp || down[other] || cut[around[i + 1]] || this.tier[other] < this.tier[dot]) continue;
        seen[other] = stamp;
        found.push(other);
      }
    }
    return found;
  }

  // Of each island, by weight and then by nodes. On a tie, the piece with the smallest counted node;
  // an endpoint can be in several, and then the smallest transit node decides.
  heaviestPieces(down, cut) {
    const { dots, isEndpoint, island } = this;
    const best = new Map();
    const offer = (piece, head) => {
      const first = piece.reduce((least, dot) => (this.counted[dot] ? Math.min(least, this.first[dot]) : least), Infinity);
      const rival = best.get(island[piece[0]]);
      const [units, nodes] = [this.unitsIn(piece), this.nodesIn(piece)];
      if (!rival || (units - rival.units || nodes - rival.nodes || rival.first - first || rival.head - head) > 0) {
        best.set(island[piece[0]], { piece, units, nodes, first, head });
      }
    };
    // A loose dot stands for several pieces, none of which can be the heaviest by itself.
    const seen = new Int32Array(dots.length);
    for (let dot = 0; dot < dots.length; dot++) {
      if (down[dot] || seen[dot] || isEndpoint[dot] || dots[dot].loose) continue;
      const piece = this.reach([dot], down, cut, seen, dot + 1);
      offer(piece, piece.reduce((least, each) => (isEndpoint[each] ? least : Math.min(least, this.order[each])), Infinity));
    }
    for (const dot of this.endpoints) {
      if (down[dot] || dots[dot].loose) continue;
      const around = this.around[dot];
      for (let i = 0; i < around.length; i += 2) {
        const [other, line] = [around[i], around[i + 1]];
        if (isEndpoint[other] && !down[other] && !cut[line] && !dots[other].loose) offer([dot, other], 2 ** 31 + line);
      }
      if (!seen[dot]) offer([dot], this.order[dot]);
    }
    return [...best.values()].map(({ piece }) => piece);
  }

  // Whom some pair of a chain's links cuts off. Without anchors that can be the heaviest piece of
  // its ring too, by the two links beside it.
  cutOffByAnyPair(chain) {
    const lost = this.cutOff({ lines: chain });
    if (this.anchored) return lost;
    const [cut, seen] = [new Uint8Array(this.lines.length), new Int32Array(this.dots.length)];
    for (const line of chain) cut[line] = 1;
    const island = this.island[this.lines[chain[0]].a];
    const heaviest = this.heaviestPieces([], cut).find(([dot]) => this.island[dot] === island) ?? [];
    for (const dot of heaviest) seen[dot] = 1;
    const beside = chain.filter((line) => seen[this.lines[line].a] || seen[this.lines[line].b]);
    return [...lost, ...this.cutOff({ lines: beside })];
  }

  cutOffBy(mark) {
    if (mark.reach) return mark.cutOff ?? [];
    if (!("island" in mark)) return this.cutOff(mark);
    const island = this.island[mark.island];
    return island === this.main ? [mark.island] : this.stranded.filter((dot) => this.island[dot] === island);
  }
}
