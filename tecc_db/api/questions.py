"""The queries, on a live database or on a network that was read once."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from tecc_db.api.auditing import AuditTurn, FilePath, Reports, turn_with_state
from tecc_db.errors import InputError
from tecc_db.model.keys import Key
from tecc_db.queries.network import Network

if TYPE_CHECKING:
    from tecc_db.audit.result import AuditResult
    from tecc_db.queries.check import Check
    from tecc_db.queries.cut_list import CutList
    from tecc_db.queries.suggest import Suggestion
    from tecc_db.queries.what_if import WhatIf


class Questions(ABC):
    """Nodes are given by key or name, links by id or name. Every answer has `to_dict()`."""

    _name: str | None = None

    @abstractmethod
    def _network(self) -> Network: ...

    def _audit_turn(
        self, state: FilePath | None, dry_run: bool
    ) -> AbstractContextManager[AuditTurn]:
        return nullcontext(turn_with_state(self._network(), state))

    def audit(
        self,
        *,
        policy: FilePath | None = None,
        anchors: Iterable[Key] = (),
        accept_baseline: bool = False,
        dry_run: bool = False,
        state: FilePath | None = None,
        html: FilePath | None = None,
        csv: FilePath | None = None,
        prometheus: FilePath | None = None,
    ) -> AuditResult:
        """Judges the network, and writes the reports that are asked for.

        A registered database is refreshed by scan first, and keeps its own history. Any other
        source keeps it in the file `state`. A dry run leaves the history as it is.
        """
        from tecc_db.audit.judge import judge
        from tecc_db.audit.policy import load_policy

        reports = Reports(self._name, html, csv, prometheus)
        with reports.replaced_on_failure():
            if accept_baseline and dry_run:
                raise InputError("A dry run stores no baseline. Leave one of the two flags out.")
            rules = None if policy is None else load_policy(policy)
            with self._audit_turn(state, dry_run) as turn:
                if accept_baseline and turn.keep is None:
                    raise InputError("The baseline needs somewhere to live. Add --state FILE.")
                result, history = judge(
                    turn.network,
                    policy=rules,
                    anchors=anchors,
                    history=turn.history,
                    accept_baseline=accept_baseline,
                    now=datetime.now(UTC),
                    graph_name=self._name,
                )
                # If this fails, the history must not move on without the reports.
                reports.write(result)
                if turn.keep and not dry_run:
                    turn.keep(result, history)
        return result

    def cuts(
        self,
        *,
        node: Key | None = None,
        link: Key | None = None,
        anchors: Iterable[Key] = (),
        limit: int | None = None,
    ) -> CutList:
        """Bridges and chains, worst first: all, those that cut `node` off, or those with `link`."""
        from tecc_db.queries.cut_list import list_cuts

        return list_cuts(self._network(), node=node, link=link, anchors=anchors, limit=limit)

    def check(self, a: Key, b: Key) -> Check:
        """How many link failures it takes to separate two nodes, and which."""
        from tecc_db.queries.check import check

        return check(self._network(), a, b)

    def what_if(
        self,
        *links: Key | Iterable[Key],
        between: Iterable[Sequence[Key]] = (),
        groups: Iterable[Key] = (),
        nodes: Iterable[Key] = (),
        anchors: Iterable[Key] = (),
    ) -> WhatIf:
        """The nodes cut off when these links, risk groups and nodes all fail."""
        from tecc_db.queries.resolve import as_list
        from tecc_db.queries.what_if import what_if

        failed = [link for given in links for link in as_list(given)]
        return what_if(
            self._network(), failed, between=between, groups=groups, nodes=nodes, anchors=anchors
        )

    def suggest(
        self,
        survive: int | None = None,
        *,
        anchors: Iterable[Key] = (),
        policy: FilePath | None = None,
    ) -> Suggestion:
        """The fewest new links to survive 1 or 2 failures, or to meet a policy."""
        if policy is not None:
            from tecc_db.audit.policy import load_policy
            from tecc_db.audit.remedy import suggest_for_policy

            rules = load_policy(policy)
            return suggest_for_policy(self._network(), rules, survive=survive, anchors=anchors)
        if survive is None:
            raise InputError("Say what to plan for: --survive 1, --survive 2 or --policy FILE.")
        from tecc_db.queries.suggest import suggest

        return suggest(self._network(), survive, anchors=anchors)


class HeldNetwork(Questions):
    """The links as they were when read. It never looks at the database again."""

    def __init__(self, network: Network, name: str | None = None) -> None:
        self._name = name
        self._held = network
        self.summary = network.summary

    def _network(self) -> Network:
        return self._held
