"""The questions, of a live database or of a network that was read once."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from tecc_db.api.auditing import AuditTurn, FilePath, Reports, turn_with_state
from tecc_db.errors import InputError
from tecc_db.model.keys import Key
from tecc_db.queries.network import Network

if TYPE_CHECKING:
    from tecc_db.audit.applied import AppliedPolicy
    from tecc_db.audit.policy import Policy
    from tecc_db.audit.result import AuditResult
    from tecc_db.planning.plan import Plan
    from tecc_db.planning.suggestion import Suggestion
    from tecc_db.queries.check import Check
    from tecc_db.queries.cut_list import CutList
    from tecc_db.queries.selectors import Selector
    from tecc_db.queries.view import Choices
    from tecc_db.queries.what_if import WhatIf


class Meaning(TypedDict, total=False):
    """What every question takes. The others add to the policy's keys of the same names."""

    policy: FilePath | None
    anchors: Selector
    endpoints: Selector
    ignore: Selector
    scope: Selector
    node_failures: bool
    fail_together: str | Iterable[str]
    max_steps: int | None


class Questions(ABC):
    """Nodes are given by key or name, links by id or name. Every answer has `to_dict()`."""

    _name: str | None = None

    @abstractmethod
    def _network(self) -> Network: ...

    @abstractmethod
    def _open_like(self, other: Any) -> Questions: ...

    def _audit_turn(
        self, state: FilePath | None, dry_run: bool
    ) -> AbstractContextManager[AuditTurn]:
        return nullcontext(turn_with_state(self._network(), state))

    def audit(
        self,
        *,
        accept_baseline: bool = False,
        dry_run: bool = False,
        state: FilePath | None = None,
        html: FilePath | None = None,
        csv: FilePath | None = None,
        prometheus: FilePath | None = None,
        **meaning: Unpack[Meaning],
    ) -> AuditResult:
        """Judges the network, and writes the reports that are asked for.

        A registered database is refreshed by scan first, and keeps its own history. Any other
        source keeps it in the file `state`. A dry run leaves the history as it is.
        """
        from tecc_db.audit.judge import judge

        reports = Reports(self._name, html, csv, prometheus)
        with reports.replaced_on_failure():
            if accept_baseline and dry_run:
                raise InputError("A dry run stores no baseline. Leave one of the two flags out.")
            policy, choices = _understood(meaning)
            with self._audit_turn(state, dry_run) as turn:
                if accept_baseline and turn.keep is None:
                    raise InputError("The baseline needs somewhere to live. Add --state FILE.")
                keep = None if dry_run else turn.keep
                result, history = judge(
                    turn.network,
                    policy=policy,
                    choices=choices,
                    history=turn.history,
                    accept_baseline=accept_baseline,
                    now=datetime.now(UTC),
                    graph_name=self._name,
                    remembers=turn.keep is not None or dry_run,
                    hands_on=keep is not None,
                )
                # If this fails, the history must not move on without the reports.
                reports.write(result)
                if keep:
                    keep(result, history)
        return result

    def cuts(
        self,
        *,
        node: Key | None = None,
        link: Key | None = None,
        limit: int | None = None,
        **meaning: Unpack[Meaning],
    ) -> CutList:
        """What splits the network, worst first: all, what cuts `node` off, or what has `link`."""
        from tecc_db.queries.cut_list import list_cuts

        return list_cuts(self._applied(meaning).view, node=node, link=link, limit=limit)

    def check(self, a: Key, b: Key, **meaning: Unpack[Meaning]) -> Check:
        """How many failures it takes to separate two nodes, and which."""
        from tecc_db.queries.check import check

        return check(self._applied(meaning).view, a, b)

    def what_if(
        self,
        *links: Key | Iterable[Key],
        between: Iterable[Sequence[Key]] = (),
        groups: Iterable[Key] = (),
        nodes: Selector = (),
        **meaning: Unpack[Meaning],
    ) -> WhatIf:
        """The nodes cut off when these links, risk groups and nodes all fail."""
        from tecc_db.queries.resolve import as_list
        from tecc_db.queries.what_if import name_scenario, what_if

        applied, failed = self._applied(meaning), [x for given in links for x in as_list(given)]
        scenario = name_scenario(applied.view, failed, between, groups, nodes)
        if meaning.get("policy") is None:
            return what_if(applied.view, scenario)
        rules = {r.name: (applied.scenarios(r.nodes), r.demand.limit) for r in applied.rules}
        return what_if(applied.view, scenario, rules)

    def suggest(
        self,
        survive: int | None = None,
        *,
        candidates: FilePath | None = None,
        time_limit: float | None = None,
        html: FilePath | None = None,
        **meaning: Unpack[Meaning],
    ) -> Suggestion:
        """New links to survive 1 or 2 failures or meet a policy; of `candidates`, the cheapest."""
        from tecc_db.planning.suggest import suggest

        if survive is None and meaning.get("policy") is None:
            raise InputError("Say what to plan for: --survive 1, --survive 2 or --policy FILE.")
        (policy, choices), network, now = _understood(meaning), self._network(), datetime.now(UTC)
        result = suggest(
            network,
            survive,
            today=now.date(),
            policy=policy,
            choices=choices,
            candidates=candidates,
            time_limit=time_limit,
        )
        if html is not None:
            from tecc_db.audit.judge import judge
            from tecc_db.report import write_suggestion_html

            audit, _ = judge(
                network, policy=policy, choices=choices, now=now, graph_name=self._name
            )
            write_suggestion_html(audit, result.links, html)
        return result

    def plan(
        self,
        *,
        drain: Selector = (),
        remove: Iterable[Key] = (),
        between: Iterable[Sequence[Key]] = (),
        groups: Iterable[Key] = (),
        add: Iterable[Sequence[Key]] = (),
        to: Any = None,
        html: FilePath | None = None,
        markdown: FilePath | None = None,
        **meaning: Unpack[Meaning],
    ) -> Plan:
        """Compares the network after a change, or the source `to`, with the network now."""
        from tecc_db import report
        from tecc_db.planning.plan import Change, plan

        with Reports(self._name, html, markdown=markdown).replaced_on_failure():
            (policy, choices), network = _understood(meaning), self._network()
            other = None if to is None else self._open_like(to)._network()
            result = plan(
                network,
                Change(drain, remove, between, groups, add, other),
                policy=policy,
                choices=choices,
                now=datetime.now(UTC),
                graph_name=self._name,
            )
            if markdown is not None:
                report.write_markdown(result, markdown)
            if html is not None:
                report.write_plan_html(result, html)
        return result

    def _applied(self, meaning: Meaning) -> AppliedPolicy:
        from tecc_db.audit.applied import AppliedPolicy
        from tecc_db.audit.policy import Policy

        policy, choices = _understood(meaning)
        return AppliedPolicy(self._network(), policy or Policy(), choices, datetime.now(UTC).date())


def _understood(meaning: Meaning) -> tuple[Policy | None, Choices]:
    from tecc_db.audit.policy import load_policy
    from tecc_db.queries.view import Choices

    given: dict[str, Any] = dict(meaning)
    path = given.pop("policy", None)
    return None if path is None else load_policy(path), Choices.of(**given)
