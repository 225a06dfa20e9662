"""Changes that the log missed without a trace: finding them, and having the next refresh scan.

Only a pass over the links finds them, which a small refresh must not make. So `status` makes it,
and leaves a note in the capture's mark. The scan that follows stores a new mark.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from tecc_db.adapters.protocol import Adapter, Capture, Session
from tecc_db.errors import InputError, TeccError
from tecc_db.model.progress import Progress
from tecc_db.refresh.plan import Stopwatch
from tecc_db.refresh.scan import scan

_NOTE = "bypassed"
_BYPASSED = (
    "The links disagree with the results, and the log does not say why. Something has written "
    "with triggers switched off, or to the results."
)


def check_capture(session: Session) -> Capture:
    """The session's own check, with the gap that an earlier `status` noted."""
    capture = session.check_capture()
    is_noted = _NOTE in (session.state.capture_mark or {})
    return replace(capture, gap=capture.gap or _BYPASSED) if is_noted else capture


def results_differ(session: Session, progress: Progress) -> bool:
    try:
        plan = scan(session, progress, Stopwatch()).plan
    except InputError:  # the last run accepted the links, so they are other links now
        return True
    return bool(plan.delta.size) or plan.summary != session.state.summary


def note(adapter: Adapter) -> str:
    """Has the next refresh scan, if this process may write. Returns what to tell the user."""
    with suppress(TeccError), adapter.session(write=True) as session:
        state = session.state
        if state.capture_mark is not None:
            noted = replace(state, capture_mark={**state.capture_mark, _NOTE: True})
            session.commit(noted, Progress(), None, None)
        return _BYPASSED
    return f"{_BYPASSED} Run `tecc refresh --full`: a plain refresh will not see it."
