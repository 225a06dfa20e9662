"""Results as sentences and tables for a terminal. Users' text is never read as markup."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

from tecc_db.cli import answers
from tecc_db.cli.printing import say
from tecc_db.wording import counted, printable

if TYPE_CHECKING:
    from tecc_db.core.cuts import Summary
    from tecc_db.model.records import Event, Run
    from tecc_db.refresh.reports import (
        ImportResult,
        InitResult,
        RefreshResult,
        Status,
        Verification,
    )

EVENTS_PER_RUN = 10
_CAPTURE = {"triggers": "Triggers log its changes.", "scan": "Every refresh scans it."}
_EVENTS = {
    "became_bridge": "link {link} became a bridge, cutting off {nodes}",
    "joined_chain": "link {link} joined chain {group_id}",
    "no_longer_cut": "link {link} is no longer in a cut",
    "cut_link_removed": "link {link}, which was in a cut, is gone",
    "chain_opened": "chain {group_id} opened",
    "chain_closed": "chain {group_id} closed",
    "merged": "{group} {other_id} merged into {group_id} ({nodes})",
    "split": "{nodes} split from {group} {other_id} into {group_id}",
}


def show(command: str, result: Any) -> None:
    _SHOW[command](result)
    sys.stdout.flush()
    for warning in getattr(result, "warnings", ()):
        print(f"Warning: {printable(warning)}", file=sys.stderr)


def _counts(s: Summary) -> str:
    return (
        f"{counted(s.nodes, 'node')} and {counted(s.links, 'link')} in "
        f"{counted(s.islands, 'island')}, "
        f"{counted(s.zones, 'zone')} and {counted(s.components, 'component')}; "
        f"{counted(s.bridges, 'bridge')}, and {counted(s.cut_pairs, 'cut pair')} in "
        f"{counted(s.chains, 'chain')}."
    )


def run_line(run: RefreshResult) -> str:
    if run.mode == "noop":
        return f"Nothing has changed since run {run.run}."
    return (
        f"Run {run.run} ({run.mode}): read {counted(run.links_read, 'link')}, wrote "
        f"{counted(run.rows_written, 'result')} in {run.seconds:.2f} s."
    )


def _init(result: InitResult) -> None:
    say(f"Registered the graph. {_CAPTURE[result.capture]} Next: tecc refresh")


def _import(result: ImportResult) -> None:
    say(
        f"Imported {counted(result.links, 'link')} and {counted(result.nodes, 'node')} "
        f"({counted(result.rows_changed, 'row')} changed). Next: tecc refresh, or tecc audit"
    )


def _refresh(result: RefreshResult) -> None:
    say(run_line(result) + (f" {result.reason}" if result.mode == "scan" else ""))
    say(_counts(result))


def _setting(name: str, value: object) -> str:
    values = value if isinstance(value, tuple | list) else [value]
    return f"{name}={' and '.join(map(str, values))}"


def _status(status: Status) -> None:
    freshness = {
        True: "fresh",
        False: "STALE: run tecc refresh",
        None: "unknown until the next scan",
    }
    capture = status.capture if status.capture_healthy else f"{status.capture}, BROKEN"
    refreshed, scanned = (
        f"{at:%Y-%m-%d %H:%M:%S} UTC" if at else "never"
        for at in (status.refreshed_at, status.scanned_at)
    )
    lines = {
        "Results": freshness[status.fresh]
        + (" (a write-back is unfinished)" if status.in_progress else ""),
        "Refreshed": refreshed
        + ("" if status.age_seconds is None else f", {_age(status.age_seconds)} ago"),
        "Last scan": scanned,
        "Capture": capture + (f". {status.scan_reason}" if status.capture == "scan" else ""),
        "Pending": None
        if status.pending_changes is None
        else counted(status.pending_changes, "change"),
        "Source": ", ".join(_setting(name, value) for name, value in status.source.items()),
        "Graph": status.summary and _counts(status.summary),
    }
    for heading, text in lines.items():
        if text:
            say(f"{heading:<11}{text}")


def _age(seconds: float) -> str:
    for unit, length in (("day", 86400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * length:
            return counted(int(seconds // length), unit)
    return counted(max(0, int(seconds)), "second")


def _log(runs: list[Run]) -> None:
    if not runs:
        say("There has been no run yet. Next: tecc refresh")
    for run in runs:
        say(
            f"Run {run.run}, {run.started_at:%Y-%m-%d %H:%M:%S} UTC ({run.mode}): read "
            f"{counted(run.links_read, 'link')}, wrote {counted(run.rows_written, 'result')}"
        )
        for event in run.events[:EVENTS_PER_RUN]:
            say(f"  {_event(event)}")
        if more := len(run.events[EVENTS_PER_RUN:]) + run.events_left_out:
            say(f"  and {more:,} more")


def _event(event: Event) -> str:
    group, _, verb = event.kind.partition("_")
    link = f"{event.link_id} ({event.source} - {event.target})" if event.source else event.link_id
    return (_EVENTS.get(event.kind) or _EVENTS[verb]).format(
        **vars(event),
        link=link,
        group=group.removesuffix("s"),
        nodes=counted(event.size or 0, "node"),
    )


def _verify(result: Verification) -> None:
    if result.ok:
        say(f"The stored results are right: {_counts(result.summary)}")
        return
    say(
        f"The stored results differ in {counted(result.differences, 'place')}. Run tecc "
        "refresh --full."
    )
    for noun, examples in (("nodes", result.nodes), ("links", result.links)):
        if examples:
            say(f"Among the {noun}: {', '.join(examples)}")


_SHOW: dict[str, Any] = {
    "init": _init,
    "import": _import,
    "refresh": _refresh,
    "watch": lambda runs: say(f"Stopped after {counted(runs, 'run')}."),
    "status": _status,
    "log": _log,
    "verify": _verify,
    **answers.SHOW,
    "uninstall": lambda removed: say(
        "Removed everything that tecc_db added." if removed else "Nothing was installed."
    ),
}
