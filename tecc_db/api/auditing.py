"""An audit's course, whatever holds the network and its history."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from tecc_db.adapters.common import lock_timeout
from tecc_db.atomic import write_atomically
from tecc_db.errors import BusyError, InputError, TeccError
from tecc_db.queries.network import Network

if TYPE_CHECKING:
    from tecc_db.audit.result import AuditResult
    from tecc_db.audit.run import AuditRun

FilePath = str | PathLike[str]


class AuditTurn(NamedTuple):
    """What an audit judges, and where its outcome goes."""

    network: Network
    history: bytes | None
    keep: Callable[[AuditResult, bytes], None] | None  # None: nowhere


@contextmanager
def turn_with_state(network: Network, state: FilePath | None, dry_run: bool) -> Iterator[AuditTurn]:
    """The turn of a network whose history is kept in a file, or not at all."""
    if state is None:
        yield AuditTurn(network, None, None)
        return
    path = Path(state)

    def keep(_: AuditResult, history: bytes) -> None:
        with _history_in(state):
            write_atomically(state, history)

    with ExitStack() as held:
        with _history_in(state):
            # Otherwise the audit that ends last would write an old baseline back over a new one.
            if not dry_run and (path.is_file() or not path.exists()):
                held.enter_context(_lock_beside(path.resolve()))
            history = path.read_bytes() if path.exists() else None
        yield AuditTurn(network, history, keep)


def _lock_beside(path: Path) -> AbstractContextManager[object]:
    from filelock import FileLock

    path.parent.stat()  # the lock would create a folder that is missing
    return FileLock(path.with_name(f".{path.name}.lock"), timeout=lock_timeout())


@contextmanager
def _history_in(state: FilePath) -> Iterator[None]:
    try:
        yield
    except TimeoutError:
        raise BusyError(
            f"Another audit is using {state}. Try again, or raise TECC_LOCK_TIMEOUT (seconds)."
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot keep the history in {state}: {error.strerror}. Check --state."
        ) from None


@dataclass(frozen=True)
class Reports:
    """The files that a command is asked to write."""

    graph_name: str | None
    html: FilePath | None = None
    csv: FilePath | None = None
    prometheus: FilePath | None = None
    markdown: FilePath | None = None

    @contextmanager
    def replaced_on_failure(self) -> Iterator[None]:
        """On any failure inside, no earlier report is left to look current."""
        try:
            yield
        except Exception as error:
            if self.html or self.prometheus or self.markdown:
                from tecc_db.report import write_failure

                with suppress(TeccError):
                    write_failure(
                        str(error) if isinstance(error, TeccError) else type(error).__name__,
                        graph_name=self.graph_name,
                        now=datetime.now(UTC),
                        html=self.html,
                        prometheus=self.prometheus,
                        markdown=self.markdown,
                    )
            raise

    def write(self, run: AuditRun) -> AuditResult:
        """Writes an audit's reports, and returns its result with a warning if the page failed."""
        from tecc_db import report

        result = run.result
        if self.html:
            try:
                report.write_html(run, self.html)
            except TeccError:
                raise
            except Exception as error:  # a page must never cost the verdict
                warning = f"The page could not be drawn: {type(error).__name__}: {error}"
                result = replace(result, warnings=(*result.warnings, warning))
                report.write_bare_html(result, self.html)
        if self.csv:
            report.write_csv(result, self.csv)
        if self.prometheus:
            report.write_prometheus(result, self.prometheus)
        return result
