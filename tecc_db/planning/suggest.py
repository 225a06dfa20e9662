"""`suggest`: new links that remove the cuts or meet a policy."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from math import ceil

import numpy as np

from tecc_db.audit.evaluation import AuditRequest
from tecc_db.audit.policy import Policy
from tecc_db.audit.resolved_policy import ResolvedPolicy
from tecc_db.audit.run import AuditRun
from tecc_db.core.augment import fewest_links
from tecc_db.core.graph import Ints
from tecc_db.core.indexing import NOTHING
from tecc_db.core.placement import pair_codes
from tecc_db.core.ragged import totals
from tecc_db.errors import InputError
from tecc_db.failures import Requirement, ScenarioSearch
from tecc_db.model import keys
from tecc_db.model.failure_options import FailureOptions
from tecc_db.planning.candidates import Candidates, read_candidates
from tecc_db.planning.changes import with_new_links
from tecc_db.planning.covering import Cover, apart
from tecc_db.planning.needs import Need, needs_of
from tecc_db.planning.offers import Offers
from tecc_db.planning.planner import Planner, Remedy, Rules
from tecc_db.planning.suggestion import NewLink, Suggestion, describe, places_of
from tecc_db.queries.failure_model import FailureModel
from tecc_db.queries.network import Network
from tecc_db.wording import counted

TIME_LIMIT = 60.0
_MOST_MENDED = 20
_MOST_FOR_ISLANDS = 50_000_000  # each takes an evaluator of the whole network
RulesOn = Callable[[Network], tuple[FailureModel, Rules]]


def suggest(
    network: Network,
    survive: int | None,
    request: AuditRequest,
    candidates: str | os.PathLike[str] | None = None,
    time_limit: float | None = None,
) -> Suggestion:
    """The links to build. Accepted risks are left alone; the baseline is not."""
    policy, options, today = request.policy, request.options, request.now.date()
    if survive is not None or policy is None:
        _require_one_or_two(survive)
    seconds = TIME_LIMIT if time_limit is None else time_limit
    if not seconds > 0:
        raise InputError(f"--time-limit is {time_limit}. Give a number of seconds above 0.")
    if policy is None:
        model, warnings = FailureModel(network, options), list[str]()
        rules_on = _every_island(model, survive or 1, candidates is None, warnings)
    else:
        model, rules_on, warnings = _under_policy(network, policy, options, survive, today)
    warnings = [*network.cautions, *model.warnings, *warnings]

    if candidates is not None:
        offered, notes = read_candidates(candidates, model)
        remedy, warnings = (
            Planner(network, rules_on, lambda _: offered, seconds).plan(),
            warnings + notes,
        )
        at_least, bound = _fewest_conceivable(remedy), remedy.bound
    else:
        remedy, at_least = _from_offers(model, rules_on, None if policy else survive, seconds)
        bound = at_least
    if not remedy.complete and not remedy.stopped:
        hint = "Offer more candidates, or add" if candidates is not None else "Add"
        example = ", such as the failure of an only anchor" * model.system.anchored
        warnings.append(
            f"Violations remain that no link on offer can mend{example}. "
            f"{hint} these links and audit again to see what is left."
        )
    elif remedy.stopped:
        rest = "a better set may exist" if remedy.complete else "violations remain"
        warnings.append(
            f"The search reached its limit, so {rest}. Raise --time-limit or --max-steps."
        )
    links = describe(network, remedy.candidates, remedy.links, priced=candidates is not None)
    anchors = tuple(model.catalog.nodes(model.anchors))
    return Suggestion(
        survive,
        tuple(links),
        at_least,
        remedy.complete,
        anchors,
        tuple(warnings),
        round(bound, 9),
        network.assumptions,
    )


def mending(run: AuditRun) -> list[NewLink]:
    """Links like the network's own that mend the audit's worst violations, each as it stands."""
    result, model, needs = run.result, run.model, dict[object, Need]()
    failing = {each.rule: each for each in result.violations if each.fails}
    for rule in (rule for rule in run.policy.rules if rule.name in failing):
        scenarios = rule.search()
        for rank in failing[rule.name].failing[:_MOST_MENDED].tolist():
            scenario = result.scenario(rank) or ()
            if scenarios.counter_example(scenario, rule.requirement):
                found = needs_of(
                    model, scenarios, rule.requirement, scenario, model.network.graph.link_count
                )
                needs |= {need.key: need for need in found[:_MOST_MENDED]}
    if not needs:
        return []
    wanted = list(needs.values())
    candidates = Offers(model, fewest=False).candidates(wanted)
    built = Cover(candidates, wanted, None).greedily(np.zeros(len(candidates), np.int64))
    return describe(model.network, candidates, np.repeat(np.arange(len(built)), built), False)


def _require_one_or_two(survive: object) -> None:
    if isinstance(survive, bool) or survive not in (1, 2):
        raise InputError(f"Cannot plan for {survive!r} failures. Give --survive 1 or 2.")


def _under_policy(
    network: Network, policy: Policy, options: FailureOptions, survive: int | None, today: date
) -> tuple[FailureModel, RulesOn, list[str]]:
    if not network.graph.link_count:
        raise InputError("The graph has no links, which no policy passes. Check its source.")
    warnings = []
    if survive == 1 and any(rule.survive == 2 for rule in policy.rules):
        lesser = tuple(replace(rule, survive=1) for rule in policy.rules)
        policy = replace(policy, rules=lesser)
        warnings.append("The policy also asks about two failures. Use --survive 2 to meet it all.")
    now = ResolvedPolicy(network, policy, options, today)

    def rules_on(changed: Network) -> tuple[FailureModel, Rules]:
        resolved = now
        if changed is not network:
            resolved = ResolvedPolicy(changed, policy, options, today, coverage=now.coverage)
        return resolved.model, [(rule.search(), rule.requirement) for rule in resolved.rules]

    return now.model, rules_on, warnings


def _every_island(
    model: FailureModel, survive: int, stay_apart: bool, warnings: list[str]
) -> RulesOn:
    """Each island is to hold together, or with anchors theirs is."""
    evaluator, count = model.evaluator(), model.network.graph.node_count
    island = evaluator.island[:count]
    sizes = totals(island[model.scope], None, len(evaluator.island))
    if (islands := int(np.count_nonzero(sizes))) > 1:
        warnings.append(f"The {counted(islands, 'island')} stay separate: no link joins them.")
    judged = [evaluator.main] if model.system.anchored else np.flatnonzero(sizes > 1).tolist()

    system = model.system
    only_links_fail = (
        not system.fallible.any()
        and not model.options.fail_together
        and not system.faults.has_dependencies
    )
    if len(judged) > 1 and stay_apart and only_links_fail and not system.endpoints.any():
        # Then it is the same to ask that every node reach the first of its island.
        nodes = np.flatnonzero(model.scope)
        firsts = model.network.node_keys.take(nodes[np.unique(island[nodes], return_index=True)[1]])
        rooted = replace(model.options, anchors=tuple(keys.to_values(firsts)))

        def one_rule(changed: Network) -> tuple[FailureModel, Rules]:
            seen = FailureModel(changed, rooted)
            return seen, [(ScenarioSearch(seen.evaluator()), Requirement(survive))]

        return one_rule
    if len(judged) * model.network.graph.size > _MOST_FOR_ISLANDS:
        raise InputError(
            f"There are too many islands to plan for each ({len(judged):,}). "
            "Choose some with --scope, or give --anchor."
        )

    def rules_on(changed: Network) -> tuple[FailureModel, Rules]:
        seen = model if changed is model.network else FailureModel(changed, model.options)
        rules = (ScenarioSearch(seen.evaluator(model.scope & (island == each))) for each in judged)
        return seen, [(scenarios, Requirement(survive)) for scenarios in rules]

    return rules_on


def _from_offers(
    model: FailureModel, rules_on: RulesOn, survive: int | None, seconds: float
) -> tuple[Remedy, int]:
    """And how many links are needed at least. `survive` is None under a policy."""
    system, network = model.system, model.network
    is_bare = model.scope.all() and not system.tier.any() and not system.faults.at_rest.any()
    offers, start, at_least = Offers(model, fewest=survive is not None), NOTHING, 0
    if survive is not None and is_bare:
        links = _for_links_alone(model, survive)
        formula = Candidates(system, links[:, 0], links[:, 1], np.ones(len(links)))
        if system.only_plain_links_fail:
            left = FailureModel(with_new_links(network, *links.T), model.options).system.cuts
            complete = not len(left.bridges.link) and (survive == 1 or not len(left.chains.link))
            return Remedy(formula, np.arange(len(links)), complete, len(links), [], False), len(
                links
            )
        if not len(model.evaluator().unreachable) or not system.anchored:
            offers.include(links)
            offered = offers.candidates([])
            places = {
                code: at
                for at, code in enumerate(pair_codes(offered.sources, offered.targets).tolist())
            }
            start, at_least = (
                np.array([places[code] for code in pair_codes(*links.T).tolist()], int),
                len(links),
            )
    remedy = Planner(network, rules_on, offers.candidates, seconds).plan(start)
    at_least = max(at_least, _fewest_conceivable(remedy))
    # Endpoints are never offered a link to each other, which can be the shortest way for two.
    if (
        offers.has_every_pair
        and (remedy.candidates.cost == 1).all()
        and (system.anchored or not system.endpoints.any())
    ):
        at_least = max(at_least, ceil(remedy.bound - 1e-6))
    return remedy, at_least


def _for_links_alone(model: FailureModel, survive: int) -> Ints:
    """By formula, which takes the anchors as one node."""
    network = model.network
    graph, cuts = network.graph, network.cuts
    if len(model.anchors) > 1:
        others = np.repeat(model.anchors[1:], 3)
        joined = with_new_links(network, others, np.full_like(others, model.anchors[0]))
        graph, cuts = joined.graph, joined.cuts
    return np.sort(fewest_links(graph, cuts, survive, places_of(network)), axis=1)


def _fewest_conceivable(remedy: Remedy) -> int:
    count = remedy.candidates.system.graph.node_count
    ends = sum(remedy.needs[place].links for place in apart(remedy.needs, count))
    return max(
        [(ends + 1) // 2, *(need.links for need in remedy.needs), int(bool(len(remedy.links)))]
    )
