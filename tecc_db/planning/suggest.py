"""`suggest`: new links that remove the cuts or meet a policy."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from math import ceil

import numpy as np

from tecc_db.audit.applied import AppliedPolicy
from tecc_db.audit.policy import Policy
from tecc_db.audit.result import AuditResult
from tecc_db.core.augment import fewest_links
from tecc_db.core.graph import Ints
from tecc_db.core.placement import pair_codes
from tecc_db.core.ragged import totals
from tecc_db.errors import InputError
from tecc_db.failures.model import NOTHING
from tecc_db.failures.scenarios import Demand, Scenarios
from tecc_db.model import keys
from tecc_db.model.keys import Keys
from tecc_db.planning.candidates import Candidates, read_candidates
from tecc_db.planning.changes import with_new_links
from tecc_db.planning.covering import Cover, apart
from tecc_db.planning.needs import Need, needs_of
from tecc_db.planning.offers import Offers
from tecc_db.planning.planner import Planner, Remedy, Rules
from tecc_db.planning.suggestion import NewLink, Suggestion, describe, places_of
from tecc_db.queries.network import Network
from tecc_db.queries.view import Choices, View
from tecc_db.wording import counted

TIME_LIMIT = 60.0
_MOST_MENDED = 20
_MOST_FOR_ISLANDS = 50_000_000  # each takes an evaluator of the whole network
RulesOn = Callable[[Network], tuple[View, Rules]]


def suggest(
    network: Network,
    survive: int | None,
    *,
    today: date,
    policy: Policy | None = None,
    choices: Choices = Choices(),  # noqa: B008 (it is frozen)
    candidates: str | os.PathLike[str] | None = None,
    time_limit: float | None = None,
) -> Suggestion:
    """Accepted risks are left alone; the baseline is not. `survive=1` leaves out two failures."""
    if survive is not None or policy is None:
        _require_one_or_two(survive)
    seconds = TIME_LIMIT if time_limit is None else time_limit
    if not seconds > 0:
        raise InputError(f"--time-limit is {time_limit}. Give a number of seconds above 0.")
    if policy is None:
        view, warnings = View(network, choices), list[str]()
        rules_on = _every_island(view, survive or 1, candidates is None, warnings)
    else:
        view, rules_on, warnings = _under_policy(network, policy, choices, survive, today)
    warnings = [*network.warnings, *view.warnings, *warnings]

    if candidates is not None:
        offered, notes = read_candidates(candidates, view)
        remedy, warnings = (
            Planner(network, rules_on, lambda _: offered, seconds).plan(),
            warnings + notes,
        )
        at_least, bound = _fewest_conceivable(remedy), remedy.bound
    else:
        remedy, at_least = _from_offers(view, rules_on, None if policy else survive, seconds)
        bound = at_least
    if not remedy.complete and not remedy.stopped:
        hint = "Offer more candidates, or add" if candidates is not None else "Add"
        example = ", such as the failure of an only anchor" * view.model.anchored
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
    anchors = tuple(view.catalog.nodes(view.anchors))
    return Suggestion(
        survive, tuple(links), at_least, remedy.complete, anchors, tuple(warnings), round(bound, 9)
    )


def mending(result: AuditResult) -> list[NewLink]:
    """Links like the network's own that mend the audit's worst violations, each as it stands."""
    view, needs = result.view, dict[object, Need]()
    failing = {each.rule: each for each in result.violations if each.fails}
    for rule in (rule for rule in result.applied.rules if rule.name in failing):
        scenarios = result.applied.scenarios(rule.nodes)
        for rank in failing[rule.name].failing[:_MOST_MENDED].tolist():
            scenario = result.scenario(rank) or ()
            if scenarios.breach(scenario, rule.demand):
                found = needs_of(view, scenarios, rule.demand, scenario, view.model.first_node)
                needs |= {need.key: need for need in found[:_MOST_MENDED]}
    if not needs:
        return []
    wanted = list(needs.values())
    candidates = Offers(view, fewest=False).candidates(wanted)
    built = Cover(candidates, wanted, None).greedily(np.zeros(len(candidates), np.int64))
    return describe(view.network, candidates, np.repeat(np.arange(len(built)), built), False)


def _require_one_or_two(survive: object) -> None:
    if isinstance(survive, bool) or survive not in (1, 2):
        raise InputError(f"Cannot plan for {survive!r} failures. Give --survive 1 or 2.")


def _under_policy(
    network: Network, policy: Policy, choices: Choices, survive: int | None, today: date
) -> tuple[View, RulesOn, list[str]]:
    if not network.graph.link_count:
        raise InputError("The graph has no links, which no policy passes. Check its source.")
    warnings = []
    if survive == 1 and any(rule.survive == 2 for rule in policy.requirements):
        lesser = tuple(replace(rule, survive=1) for rule in policy.requirements)
        policy = replace(policy, requirements=lesser)
        warnings.append("The policy also asks about two failures. Use --survive 2 to meet it all.")
    coverage: dict[str, Keys] = {}
    now = AppliedPolicy(network, policy, choices, today, coverage=coverage)

    def rules_on(changed: Network) -> tuple[View, Rules]:
        applied = now
        if changed is not network:
            applied = AppliedPolicy(changed, policy, choices, today, coverage=dict(coverage))
        return applied.view, [
            (applied.scenarios(rule.nodes), rule.demand) for rule in applied.rules
        ]

    return now.view, rules_on, warnings


def _every_island(view: View, survive: int, stay_apart: bool, warnings: list[str]) -> RulesOn:
    """Each island is to hold together, or with anchors theirs is."""
    evaluator, count = view.evaluator(), view.network.graph.node_count
    island = evaluator.island[:count]
    sizes = totals(island[view.scope], None, len(evaluator.island))
    if (islands := int(np.count_nonzero(sizes))) > 1:
        warnings.append(f"The {counted(islands, 'island')} stay separate: no link joins them.")
    judged = [evaluator.main] if view.model.anchored else np.flatnonzero(sizes > 1).tolist()

    model = view.model
    only_links_fail = not model.fallible.any() and not len(view.site_names)
    if len(judged) > 1 and stay_apart and only_links_fail and not model.endpoints.any():
        # Then it is the same to ask that every node reach the first of its island.
        nodes = np.flatnonzero(view.scope)
        firsts = view.network.node_keys.take(nodes[np.unique(island[nodes], return_index=True)[1]])
        rooted = replace(view.choices, anchors=tuple(keys.to_values(firsts)))

        def one_rule(changed: Network) -> tuple[View, Rules]:
            seen = View(changed, rooted)
            return seen, [(Scenarios(seen.evaluator()), Demand(survive))]

        return one_rule
    if len(judged) * view.network.graph.size > _MOST_FOR_ISLANDS:
        raise InputError(
            f"There are too many islands to plan for each ({len(judged):,}). "
            "Choose some with --scope, or give --anchor."
        )

    def rules_on(changed: Network) -> tuple[View, Rules]:
        seen = view if changed is view.network else View(changed, view.choices)
        rules = (Scenarios(seen.evaluator(view.scope & (island == each))) for each in judged)
        return seen, [(scenarios, Demand(survive)) for scenarios in rules]

    return rules_on


def _from_offers(
    view: View, rules_on: RulesOn, survive: int | None, seconds: float
) -> tuple[Remedy, int]:
    """And how many links are needed at least. `survive` is None under a policy."""
    model, network = view.model, view.network
    is_bare = view.scope.all() and not model.endpoints.any()
    offers, start, at_least = Offers(view, fewest=survive is not None), NOTHING, 0
    if survive is not None and is_bare:
        links = _for_links_alone(view, survive)
        formula = Candidates(model, links[:, 0], links[:, 1], np.ones(len(links)))
        if not model.compound_count and not model.fallible.any():
            left = View(with_new_links(network, *links.T), view.choices).model.cuts
            complete = not len(left.bridges.link) and (survive == 1 or not len(left.chains.link))
            return Remedy(formula, np.arange(len(links)), complete, len(links), [], False), len(
                links
            )
        if not len(view.evaluator().stranded) or not model.anchored:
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
        and (model.anchored or not model.endpoints.any())
    ):
        at_least = max(at_least, ceil(remedy.bound - 1e-6))
    return remedy, at_least


def _for_links_alone(view: View, survive: int) -> Ints:
    """By formula, which takes the anchors as one node."""
    network = view.network
    graph, cuts = network.graph, network.cuts
    if len(view.anchors) > 1:
        others = np.repeat(view.anchors[1:], 3)
        joined = with_new_links(network, others, np.full_like(others, view.anchors[0]))
        graph, cuts = joined.graph, joined.cuts
    return np.sort(fewest_links(graph, cuts, survive, places_of(network)), axis=1)


def _fewest_conceivable(remedy: Remedy) -> int:
    count = remedy.candidates.model.graph.node_count
    ends = sum(remedy.needs[place].links for place in apart(remedy.needs, count))
    return max(
        [(ends + 1) // 2, *(need.links for need in remedy.needs), int(bool(len(remedy.links)))]
    )
