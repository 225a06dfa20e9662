"""Who is cut off by a failure, worked out from a snapshot's links and fault tree alone."""

import json
from collections import defaultdict


def victims(found, failed, anchors, no_transit=None):
    """Names of the nodes that `failed`, a set of (kind, key), leaves with no path to an anchor."""
    tree = found["fault_tree"]
    needs = [(tuple(thing), set(map(tuple, any_of))) for thing, any_of in tree["dependencies"]]
    for link in found["links"]:
        own = [("node", link["source"]), ("node", link["target"])]
        own += [("risk_group", group) for group in json.loads(link["risk_groups"])]
        needs += [(("link", link["id"]), {each}) for each in own]
    failed = set(failed)
    for kind, key, *_, nodes in tree["parts"]:
        if (kind, key) in failed:
            failed |= {("node", node) for node in nodes}
    down = set(failed)
    while more := {thing for thing, any_of in needs if thing not in down and any_of <= down}:
        down |= more

    branches = _chosen(found, no_transit)
    ways = [
        (link["source"], link["target"])
        for link in found["links"]
        if ("link", link["id"]) not in down
    ]
    ways += [(b, a) for a, b in ways]
    ways = [(a, b) for a, b in ways if a not in branches or b in branches]
    reached = {node for node in _chosen(found, anchors) if ("node", node) not in down}
    while more := {b for a, b in ways if a in reached} - reached:
        reached |= more
    exempt = reached | set(tree["outside"])
    return {
        node["name"]
        for node in found["nodes"]
        if node["id"] not in exempt and ("node", node["id"]) not in failed
    }


def single_points_of_failure(found, anchors, no_transit=None):
    """Who is cut off already, and for each element that cuts off others, those.

    A cable, circuit or tunnel of one link is that link, which is named by its ends.
    """
    already = victims(found, (), anchors, no_transit)
    weak = defaultdict(set)
    for element, name in _elements(found).items():
        if lost := victims(found, [element], anchors, no_transit) - already:
            weak[f"{element[0]}: {name}"] |= lost
    return already, dict(weak)


def _elements(found):
    names = {node["id"]: node["name"] for node in found["nodes"]}
    # What is outside fails just as its one link does.
    outside = found["fault_tree"]["outside"]
    elements = {("node", key): name for key, name in names.items() if key not in outside}
    elements |= {(kind, key): name for kind, key, name, *_ in found["fault_tree"]["parts"]}
    groups = defaultdict(list)
    for link in found["links"]:
        ends = sorted([names[link["source"]], names[link["target"]]])
        elements["link", link["id"]] = ", ".join(ends)
        for group in json.loads(link["risk_groups"]):
            groups[group].append(link)
    return elements | {("risk_group", name): name for name in groups if len(groups[name]) > 1}


def _chosen(found, selector):
    if not selector:
        return set()
    ((attribute, values),) = selector.items()
    return {node["id"] for node in found["nodes"] if node[attribute] in values}
