"""An audit's course, whatever holds the network and its history."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from tecc_db.atomic import write_atomically
from tecc_db.errors import InputError, TeccError
from tecc_db.queries.network import Network

if TYPE_CHECKING:
    from tecc_db.audit.result import AuditResult

FilePath = str | PathLike[str]


class AuditTurn(NamedTuple):
    """What an audit judges, and where its outcome goes."""

    network: Network
    history: bytes | None
    keep: Callable[[AuditResult, bytes], None] | None  # None: nowhere


def turn_with_state(network: Network, state: FilePath | None) -> AuditTurn:
    """For a network whose history is kept in a file, or not at all."""
    if state is None:
        return AuditTurn(network, None, None)

    def keep(_: AuditResult, history: bytes) -> None:
        with _history_in(state):
            write_atomically(state, history)

    with _history_in(state):
        return AuditTurn(network, Path(state).read_bytes() if Path(state).exists() else None, keep)


@contextmanager
def _history_in(state: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot keep the history in {state}: {error.strerror}. Check --state."
        ) from None


@dataclass(frozen=True)
class Reports:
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

    def write(self, result: AuditResult) -> None:
        from tecc_db import report

        if self.html:
            report.write_html(result, self.html)
        if self.csv:
            report.write_csv(result, self.csv)
        if self.prometheus:
            report.write_prometheus(result, self.prometheus)
