// What a failure cuts off, with the meaning of `tecc what-if`. Listing the nodes of every finding
// would outgrow the page, and the reader may fail anything.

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
    this.isEndpoint = flags(side.endpoints, dots.length);
    this.lacksDot = flags(side.absentDots, dots.length);
    this.lacksLine = flags(side.absentLines, lines.length);
    const idle = flags(side.idleLines, lines.length);
    this.around = dots.map(() => []);
    lines.forEach(({ a, b }, line) => {
      if (idle[line] || this.lacksLine[line]) return;
      this.around[a].push(b, line);
      this.around[b].push(a, line);
    });
    this.stranded = [...dots.keys()].filter((dot) => this.weight[dot] && this.island[dot] !== this.main);
  }

  nodesIn = (dots) => dots.reduce((sum, dot) => sum + this.weight[dot], 0);

  // The dots in scope that work and that this failure itself cuts off.
  cutOff(failure) {
    const { dots, lines, weight, island } = this;
    const [down, cut, kept] = [dots, lines, dots].map(({ length }) => new Uint8Array(length));
    for (const dot of failure.dots) down[dot] = 1;
    for (const line of failure.lines) cut[line] = 1;
    const remaining = this.anchored
      ? [this.reach(this.anchors.filter((dot) => !down[dot]), down, cut, new Int32Array(dots.length), 1)]
      : this.heaviestPieces(down, cut);
    for (const piece of remaining) for (const dot of piece) kept[dot] = 1;
    const lost = [];
    for (let dot = 0; dot < dots.length; dot++) {
      // An island with no anchor has none to lose.
      if (weight[dot] && !down[dot] && !kept[dot] && (!this.anchored || island[dot] === this.main)) lost.push(dot);
    }
    return lost;
  }

  // Extends `found` along working links, through no endpoint.
  reach(found, down, cut, seen, stamp) {
    for (const dot of found) seen[dot] = stamp;
    for (const dot of found) {
      if (this.isEndpoint[dot]) continue;
      const around = this.around[dot];
      for (let i = 0; i < around.length; i += 2) {
        const other = around[i];
        if (seen[other] === stamp || down[other] || cut[around[i + 1]]) continue;
        seen[other] = stamp;
        found.push(other);
      }
    }
    return found;
  }

  // Of each island. On a tie, the piece with the smallest counted node; an endpoint can be in
  // several, and then the smallest transit node decides.
  heaviestPieces(down, cut) {
    const { dots, isEndpoint, island } = this;
    const best = new Map();
    const offer = (piece, head) => {
      const first = piece.reduce((least, dot) => (this.weight[dot] ? Math.min(least, this.first[dot]) : least), Infinity);
      const rival = best.get(island[piece[0]]);
      const weight = this.nodesIn(piece);
      if (!rival || (weight - rival.weight || rival.first - first || rival.head - head) > 0) {
        best.set(island[piece[0]], { piece, weight, first, head });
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

  cutOffBy(mark) {
    if (!("island" in mark)) return this.cutOff(mark);
    const island = this.island[mark.island];
    return island === this.main ? [mark.island] : this.stranded.filter((dot) => this.island[dot] === island);
  }
}
