"""The questions, of a live database or of a network that was read once."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from datetime import UTC, datetime
from inspect import cleandoc
from typing import TYPE_CHECKING, Any, TypeVar

from tecc_db.api.auditing import AuditTurn, FilePath, Reports, turn_with_state
from tecc_db.errors import InputError
from tecc_db.model.failure_options import SETTINGS, FailureOptions, Selector, as_list
from tecc_db.model.keys import Key
from tecc_db.model.progress import Progress
from tecc_db.queries.network import Network

if TYPE_CHECKING:
    from tecc_db.audit.evaluation import AuditRequest
    from tecc_db.audit.resolved_policy import ResolvedPolicy
    from tecc_db.audit.result import AuditResult
    from tecc_db.planning.plan import Plan
    from tecc_db.planning.suggestion import Suggestion
    from tecc_db.queries.check import Check
    from tecc_db.queries.cut_list import CutList
    from tecc_db.queries.what_if import WhatIf

Method = TypeVar("Method", bound=Callable[..., Any])


def _takes_options(method: Method) -> Method:
    """Lists in a method's help the options that every question takes."""
    lines = [f"    {name}: {setting.help}" for name, setting in SETTINGS.items()]
    heading = "Options, which add to those in the TOML file `policy`:"
    method.__doc__ = "\n".join([cleandoc(method.__doc__ or ""), "", heading, *lines])
    return method


class Questions(ABC):
    """Nodes are given by key or name, links by id or name. Every answer has `to_dict()`."""

    _name: str | None = None
    _progress = Progress()

    @abstractmethod
    def _network(self) -> Network: ...

    @abstractmethod
    def _open_like(self, other: Any) -> Questions: ...

    def _audit_turn(
        self, state: FilePath | None, dry_run: bool
    ) -> AbstractContextManager[AuditTurn]:
        return turn_with_state(self._network(), state, dry_run)

    @_takes_options
    def audit(
        self,
        *,
        accept_baseline: bool = False,
        dry_run: bool = False,
        state: FilePath | None = None,
        html: FilePath | None = None,
        csv: FilePath | None = None,
        prometheus: FilePath | None = None,
        policy: FilePath | None = None,
        **options: Any,
    ) -> AuditResult:
        """Judges the network, and writes the reports that are asked for.

        A registered database is refreshed by scan first, and keeps its own history. Any other
        source keeps it in the file `state`. A dry run leaves the history as it is.
        """
        from tecc_db.audit.history import read_history
        from tecc_db.audit.run import remember, run_audit

        reports = Reports(self._name, html, csv, prometheus)
        with reports.replaced_on_failure():
            if accept_baseline and dry_run:
                raise InputError("A dry run stores no baseline. Leave one of the two flags out.")
            request = self._request(policy, _with_every_kind(policy, options))
            request = replace(request, accept_baseline=accept_baseline)
            with self._audit_turn(state, dry_run) as turn:
                if accept_baseline and turn.keep is None:
                    raise InputError("The baseline needs somewhere to live. Add --state FILE.")
                history = read_history(turn.history)
                request = replace(request, has_history=turn.keep is not None or dry_run)
                run = run_audit(turn.network, request, history)
                # If this fails, the history must not move on without the reports.
                result = reports.write(run)
                if turn.keep and not dry_run:
                    turn.keep(result, remember(run, history).to_bytes())
        return result

    @_takes_options
    def cuts(
        self,
        *,
        node: Key | None = None,
        link: Key | None = None,
        limit: int | None = None,
        policy: FilePath | None = None,
        **options: Any,
    ) -> CutList:
        """What splits the network, worst first: all, what cuts `node` off, or what has `link`."""
        from tecc_db.queries.cut_list import list_cuts

        return list_cuts(
            self._resolved(policy, _with_every_kind(policy, options)).model,
            node=node,
            link=link,
            limit=limit,
        )

    @_takes_options
    def check(self, a: Key, b: Key, *, policy: FilePath | None = None, **options: Any) -> Check:
        """How many failures it takes to separate two nodes, and which."""
        from tecc_db.queries.check import check

        return check(self._resolved(policy, options).model, a, b)

    @_takes_options
    def what_if(
        self,
        *links: Key | Iterable[Key],
        between: Iterable[Sequence[Key]] = (),
        groups: Iterable[Key] = (),
        nodes: Selector = (),
        fail: Iterable[Key] = (),
        policy: FilePath | None = None,
        **options: Any,
    ) -> WhatIf:
        """The nodes cut off when these links, risk groups, nodes and whatever `fail` names fail."""
        from tecc_db.queries.what_if import Judged, name_scenario, what_if

        resolved, failed = (
            self._resolved(policy, options),
            [x for given in links for x in as_list(given)],
        )
        scenario = name_scenario(resolved.model, failed, between, groups, nodes, fail)
        if policy is None:
            return what_if(resolved.model, scenario)
        rules = [Judged(x.name, x.search(), x.requirement, x.max_weight) for x in resolved.rules]
        return what_if(resolved.model, scenario, rules)

    @_takes_options
    def suggest(
        self,
        survive: int | None = None,
        *,
        candidates: FilePath | None = None,
        time_limit: float | None = None,
        html: FilePath | None = None,
        policy: FilePath | None = None,
        **options: Any,
    ) -> Suggestion:
        """New links to survive 1 or 2 failures or meet a policy; of `candidates`, the cheapest."""
        from tecc_db.planning.suggest import suggest

        if survive is None and policy is None:
            raise InputError("Say what to plan for: --survive 1, --survive 2 or --policy FILE.")
        request, network = self._request(policy, options), self._network()
        result = suggest(network, survive, request, candidates, time_limit)
        if html is not None:
            from tecc_db.audit.run import run_audit
            from tecc_db.report import write_suggestion_html

            write_suggestion_html(run_audit(network, request), result.links, html)
        return result

    @_takes_options
    def plan(
        self,
        *,
        drain: Selector = (),
        remove: Iterable[Key] = (),
        between: Iterable[Sequence[Key]] = (),
        groups: Iterable[Key] = (),
        add: Iterable[Sequence[Key]] = (),
        to: Any = None,
        fail: Iterable[Key] = (),
        html: FilePath | None = None,
        markdown: FilePath | None = None,
        policy: FilePath | None = None,
        **options: Any,
    ) -> Plan:
        """Compares the network after a change, or the source `to`, with the network now."""
        from tecc_db import report
        from tecc_db.planning.plan import Change, run_plan

        with Reports(self._name, html, markdown=markdown).replaced_on_failure():
            request, network = self._request(policy, options), self._network()
            other = None if to is None else self._open_like(to)._network()
            run = run_plan(
                network, Change(drain, remove, between, groups, add, other, fail), request
            )
            if markdown is not None:
                report.write_markdown(run.plan, markdown)
            if html is not None:
                report.write_plan_html(run, html)
        return run.plan

    def _request(self, policy: FilePath | None, options: dict[str, Any]) -> AuditRequest:
        from tecc_db.audit.evaluation import AuditRequest
        from tecc_db.audit.policy import load_policy

        loaded = None if policy is None else load_policy(policy)
        given = FailureOptions.of(**options)
        return AuditRequest(datetime.now(UTC), loaded, given, self._name, progress=self._progress)

    def _resolved(self, policy: FilePath | None, options: dict[str, Any]) -> ResolvedPolicy:
        from tecc_db.audit.policy import Policy
        from tecc_db.audit.resolved_policy import ResolvedPolicy

        request = self._request(policy, options)
        stated = request.policy or Policy()
        return ResolvedPolicy(
            self._network(), stated, request.options, request.now.date(), progress=self._progress
        )


def _with_every_kind(policy: FilePath | None, options: dict[str, Any]) -> dict[str, Any]:
    """Without a policy, the findings cover every kind of part that the source records."""
    from tecc_db.queries.domains import PART_KINDS

    also_fail = [*as_list(options.get("also_fail") or ()), *PART_KINDS]
    return options if policy is not None else {**options, "also_fail": also_fail}
