// Works out which dots a finding cuts off. Listing them for every finding would outgrow the page.

function cutOffDots(mark, dots, lines, around, anchored) {
  const nodesIn = (piece) => piece.reduce((sum, dot) => sum + dots[dot].size, 0);
  const isAnchored = (piece) => piece.some((dot) => dots[dot].anchor);
  const failed = new Set(mark.failed.map((line) => lines[line]));
  for (const { line } of around[mark.node] ?? []) failed.add(line);

  const islands = connectedPieces(around);
  if ("island" in mark) return islands.find((island) => island.includes(mark.island));
  const islandOf = [];
  for (const island of islands) for (const dot of island) islandOf[dot] = island;
  const piecesOf = new Map(islands.map((island) => [island, []]));
  for (const piece of connectedPieces(around, failed)) {
    if (piece[0] !== mark.node) piecesOf.get(islandOf[piece[0]]).push(piece);
  }
  return [...piecesOf].flatMap(([island, pieces]) => {
    // An island with no anchor has none to lose.
    if (anchored) return isAnchored(island) ? pieces.filter((piece) => !isAnchored(piece)).flat() : [];
    // Pieces come in key order, so the first of the largest is the one that remains.
    const weight = (piece) => (piece.length === 1 && dots[piece[0]].loose ? 0 : nodesIn(piece));
    const remaining = pieces.reduce((best, piece) => (weight(piece) > weight(best) ? piece : best), pieces[0]);
    return pieces.filter((piece) => piece !== remaining).flat();
  });
}
