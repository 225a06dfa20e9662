"""The summary for a terminal or a cron mail. Colour only repeats what the words say."""

from __future__ import annotations

from rich.console import Console
from rich.text import Text

from tecc_db.audit.result import AuditResult
from tecc_db.report import outline
from tecc_db.report.text import brief, moment
from tecc_db.wording import counted

STYLES = {
    "failed": "bold red",
    "passed": "bold green",
    "inconclusive": "bold yellow",
    "no_policy": "bold",
    "gone": "bold red",
    "unchecked": "bold yellow",
    "lost": "bold red",
    "new": "yellow",
    "worse": "yellow",
    "resolved": "green",
    "violation": "red",
    "warning": "yellow",
}


def print_audit(
    result: AuditResult, console: Console, limit: int | None = 20, omitted: bool = False
) -> None:
    """Prints the verdict, what changed, and up to `limit` findings (None for all).

    With `omitted`, it also lists everything that the source holds and the graph does not.
    """
    sections = outline.sections(result, limit)
    _print_heading(result, console)
    notices = outline.notices(result)
    if notices:
        console.print()
    for tag, text in notices:
        _print(console, Text(f"{tag:<11}", STYLES.get(tag, "")), Text(text))

    width = max(len("cut off"), len(f"{result.columns.nodes_cut_off.max(initial=0):,}"))
    for title, ranks, total, repeats in sections:
        console.print()
        _print(console, Text(), Text(f"{title} ({total:,})", "bold"))
        if len(ranks):
            _print(
                console, Text(f"  {'cut off':>{width}}  {'kind':<12}", "dim"), Text("where", "dim")
            )
        for entry in outline.entries(result, ranks):
            _print_entry(console, entry, width)
        more = total - len(ranks) - sum(len(folded) for _, folded in repeats)
        lines = [f"{more:,} not shown; --limit 0 shows all."] * bool(more)
        for line in [*lines, *(text for text, _ in repeats)]:
            _print(console, Text("  "), Text(line))
    if not sections:
        console.print("\nThere are no findings.")
    if assumed := outline.assumed(result.assumptions):
        console.print()
        _print(console, Text(), Text("Assumed", "bold"))
        for text in assumed:
            _print(console, Text("  "), Text(text))
    for reason, subjects in result.network.omissions if omitted else ():
        console.print()
        _print(console, Text(), Text(f"Left out: {brief(reason)} ({len(subjects):,})", "bold"))
        for subject in subjects:
            _print(console, Text("  "), Text(brief(subject)))
    if result.network.omissions and not omitted:
        console.print("\n--omitted lists what was left out of the graph.", style="dim")


def _print_heading(result: AuditResult, console: Console) -> None:
    word, reason = outline.verdict(result)
    _print(console, Text(f"{word.upper()}: ", STYLES[result.verdict]), Text(reason))
    opening, changed = outline.changes(result)
    counts = [Text(f" {count:,} {status}", STYLES[status]) for status, count in changed.items()]
    _print(console, Text(), Text(opening) + Text(",").join(counts))
    subject = f" of {brief(result.graph_name, 200)}" if result.graph_name else ""
    nodes, links, *weaknesses = (counted(*total) for total in outline.totals(result))
    _print(console, Text(), Text(f"Audit{subject} at {moment(result.time)}: {nodes}, {links}"))
    _print(console, Text(), Text(", ".join(weaknesses)))
    rests_on = f"{outline.checked(result.checked)} {outline.not_checked(result.assumptions)}"
    _print(console, Text(), Text(rests_on.strip()))


def _print_entry(console: Console, entry: outline.Entry, width: int) -> None:
    finding = entry.finding
    violates = finding.ruling == "violation"
    lead = f"{'!' if violates else ' '} {finding.nodes_cut_off:>{width},}  {entry.kind:<12}"
    body = Text("\nand ".join(entry.places))
    if entry.victims and (finding.kind != "island" or entry.victims != entry.places[0]):
        body.append(f"\n{'holds' if finding.kind == 'island' else 'cuts off'} {entry.victims}")
    if notes := ["worse"] * (finding.status == "worse") + entry.notes:
        body.append("\n" + "; ".join(notes), "dim")
    _print(console, Text(lead, STYLES["violation"] if violates else ""), body)


def _print(console: Console, lead: Text, body: Text) -> None:
    """Prints `body` with a hanging indent. A Text is never read as markup."""
    # Cron often runs in an ASCII locale, where a name must not end the report with an error.
    encodable = body.plain.encode(console.encoding, "backslashreplace").decode(console.encoding)
    if encodable != body.plain:
        body = Text(encodable, body.style)
    for line in body.wrap(console, max(console.width - len(lead), 20), overflow="fold"):
        line.rstrip()
        console.print(Text.assemble(lead, line), soft_wrap=True)
        lead = Text(" " * len(lead))
