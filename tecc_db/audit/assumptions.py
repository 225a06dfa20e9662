"""What a verdict rests on: the kinds of failure that it left out, and the source's doubts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.audit.resolved_policy import ResolvedPolicy, ResolvedRule
from tecc_db.audit.verdicts import RuleVerdict
from tecc_db.core.graph import NONE, Ints
from tecc_db.core.indexing import only, without_none
from tecc_db.model import keys
from tecc_db.model.assumptions import Assumption, WorstReading
from tecc_db.queries.domains import ELEMENT_KINDS, KIND_NAMES, ElementKind
from tecc_db.queries.failure_model import FailureModel
from tecc_db.queries.network import Network
from tecc_db.wording import counted, listed


def under(network: Network, reading: WorstReading) -> Network:
    """The network as the worst reading of a doubt has it. Links keep their numbers."""
    network = replace(network, assumptions=())
    if reading.gone is not None:
        gone = only(network.graph.link_count, without_none(network.locate_links(reading.gone)))
        network = replace(network, links_down=gone)
    if reading.shared_links is None or reading.shared_groups is None:
        return network
    links = network.locate_links(reading.shared_links)
    groups = keys.to_text(reading.shared_groups).filter(links != NONE)
    return replace(
        network,
        risk_links=np.append(network.risk_links, without_none(links)),
        risk_groups=pa.concat_arrays([network.risk_groups.cast(keys.TEXT), groups]),
    )


def weighed(
    assumptions: Iterable[Assumption],
    model: FailureModel,
    survives: Callable[[WorstReading], bool] | None,
) -> Iterator[Assumption]:
    """A source's assumptions, of which those block that a pass would depend on.

    `survives` says whether the pass stands under a reading, and is None if there is no pass.
    """
    failing, is_doubted = {KIND_NAMES[kind] for kind in model.kinds_that_fail}, False
    for each in assumptions:
        if survives and failing.intersection(each.lacking):
            each = replace(each, blocks=True)
        elif survives and not (is_doubted and each.kind == "doubts_together"):
            fatal = next(
                (reading for reading in each.worst_readings if not survives(reading)), None
            )
            if fatal:
                message = f"{each.message} If {fatal.description}, this does not pass."
                each, is_doubted = replace(each, message=message, blocks=True), True
        yield replace(each, worst_readings=())


def left_out(policy: ResolvedPolicy) -> Iterator[Assumption]:
    """One for each kind of element that was not tried, and for power that is only partly known."""
    model = policy.model
    for number, kind in enumerate(ELEMENT_KINDS):
        elements = np.flatnonzero(model.elements.kind == number)
        if number not in model.kinds_that_fail and len(elements):
            yield _not_failed(kind, elements, policy.rules)
        elif kind.name in policy.policy.options.also_fail and not len(elements):
            message = f"The policy lets {kind.plural} fail, but the source records none."
            yield Assumption(kind.name, message, subject=f"{kind.plural} (none recorded)")
    columns = (model.network.node_attributes[name] for name in model.options.supplies)
    supplied = [keys.to_mask(pc.greater(pc.list_value_length(each), 0)) for each in columns]
    if supplied and (lacking := int((model.scope & ~np.any(supplied, axis=0)).sum())):
        message = (
            f"{counted(lacking, 'node has', 'nodes have')} no {listed(model.options.supplies)}, "
            "and so never lose power. Fill that in."
        )
        yield Assumption("partial_power", message, subject=f"power of {counted(lacking, 'node')}")


def excused_weight(verdicts: Iterable[RuleVerdict]) -> Iterator[Assumption]:
    """One for each limit on weight that is broken, and passes only by the baseline."""
    for each in verdicts:
        if each.rule.max_weight is not None and each.example and each.passes:
            message = (
                f"Failures that broke the weight limit of '{each.rule.name}' in the baseline are "
                "excused, however much heavier their victims have become. Read their weights in "
                "the findings, or judge without the baseline."
            )
            subject = f"growth beyond the weight limit of '{each.rule.name}'"
            yield Assumption("excused_weight", message, subject=subject)


def _not_failed(kind: ElementKind, elements: Ints, rules: list[ResolvedRule]) -> Assumption:
    broken = [
        f"'{name}'" for name in dict.fromkeys(x.name for x in rules if _one_breaks(x, elements))
    ]
    option = (
        "node_failures = true" if kind.option == "node_failures" else f'also_fail = ["{kind.name}"]'
    )
    effect = (
        f"One alone would break {listed(broken)}." if broken else "None would break a rule alone."
    )
    message = f"Failures of {kind.plural} were not tried. {effect} To try them, set {option}."
    subject = (
        f"{kind.plural} (would break {listed(broken[:3], len(broken))})" if broken else kind.plural
    )
    return Assumption(kind.name, message, subject=subject)


def _one_breaks(rule: ResolvedRule, elements: Ints) -> bool:
    evaluator = rule.search().evaluator
    worst = int(evaluator.alone[elements].max())
    apart = evaluator.weigh(evaluator.unreachable) if rule.requirement.add_up else 0
    return worst > 0 and worst + apart > rule.requirement.limit
