"""Seeded networks that mix all that a source can record and a policy can say, and their edits."""

import random
from copy import deepcopy
from dataclasses import replace
from fractions import Fraction

from tests.failures.oracle import Part, Rule, edited, random_net

KINDS = ["card", "power", "provider"]
# Tenths have no exact binary form, and 0.1 + 0.2 must not exceed a limit of 0.3.
WEIGHTS = [Fraction(each) for each in ("0", "0", "0.1", "0.2", "0.3", "1", "1", "2.5", "15")]
LEAST_STEP = Fraction("0.05")


def some(rng, among, *counts):
    return rng.sample(list(among), min(len(among), rng.choice(counts)))


def add_link(net, a, b):
    link = max(net.links) + 1
    net.links[link] = (a, b)
    return "link", link


def add_node(net, rng, *link_counts):
    node = max(net.nodes) + 1
    for other in some(rng, net.nodes, *link_counts):
        add_link(net, other, node)
    net.nodes.append(node)
    return node


def add_part(net, kind, **details):
    thing = kind, f"{kind}{len(net.parts)}"
    net.parts[thing] = Part(**details)
    return thing


def rest_links_on(net, thing, links):
    net.rests += [(("link", link), [thing]) for link in links]


def links_at(net, node):
    return [link for link, ends in net.links.items() if node in ends]


def branch(net, rng):
    """A router on several carriers with a switch behind it, and perhaps others like it."""
    if net.anchors:
        net.no_transit = some(rng, net.nodes, 0, 1, 2, 4)
        router, switch = add_node(net, rng, 2, 3), add_node(net, rng, 0, 0, 1)
        for _ in range(rng.randint(1, 3)):
            add_link(net, router, switch)
        net.no_transit += [router, *some(rng, [switch], 0, 1, 1, 1)]


def internet(net, rng):
    net.outside = [add_node(net, rng, 1, 2, 3)]
    if rng.random() < 0.4:
        net.anchors = [*net.anchors, *net.outside]


def providers(net, rng):
    for _ in range(rng.randint(1, 2)):
        own = [add_node(net, rng, 2, 3)] if rng.random() < 0.4 else some(rng, net.nodes, 0, 0, 1)
        provider = add_part(net, "provider", nodes=tuple(own))
        rest_links_on(net, provider, some(rng, net.links, 1, 2, 3))


def cards(net, rng):
    for node in some(rng, net.nodes, 1, 2):
        card = add_part(net, "card")
        rest_links_on(net, card, some(rng, links_at(net, node), 1, 2, 3))
        if rng.random() < 0.4:
            holder = add_part(net, "card")
            net.rests.append((card, [holder]))
            rest_links_on(net, holder, some(rng, links_at(net, node), 0, 1))


def panels(net, rng):
    """Some stand in a hut that holds no node."""
    for _ in range(rng.randint(1, 2)):
        panel = add_part(net, "panel", site=rng.choice([None, "hut", *net.sites]))
        rest_links_on(net, panel, some(rng, net.links, 1, 2, 3))


def chassis(net, rng):
    """Blades rest on it, and so may links that do not end at it."""
    holder, *blades = some(rng, net.nodes, 2, 2, 3)
    net.rests += [(("node", blade), [("node", holder)]) for blade in blades]
    rest_links_on(net, ("node", holder), some(rng, net.links, 0, 0, 2))


def power(net, rng):
    """PDUs below feeds below panels. A PDU may have two inputs, or be a node as well."""
    above = []
    for count in (rng.randint(0, 1), rng.randint(0, 2), rng.randint(2, 3)):
        sites = [rng.choice([None, None, None, *net.sites]) for _ in range(count)]
        tier = [add_part(net, "power", site=site) for site in sites]
        net.rests += [(each, inputs) for each in tier if (inputs := some(rng, above, 0, 1, 1, 2))]
        above = tier or above
    panels = [thing for thing in net.parts if thing[0] == "panel"]
    powered = [("node", node) for node in some(rng, net.nodes, 1, 2, 4)] + some(rng, panels, 0, 1)
    net.rests += [(thing, some(rng, above, 1, 2, 2, 2, 3)) for thing in powered]
    if rng.random() < 0.25:
        node = add_node(net, rng, 1, 2)
        net.parts[above[0]] = Part(nodes=(node,))
        net.rests += some(rng, [(("node", node), [above[0]]), (above[0], [("node", node)])], 1, 2)
        net.ignored = [*net.ignored, *some(rng, [node], 0, 1)]


def supplies(net, rng):
    for node in some(rng, net.nodes, 1, 2, 4, 8):
        net.supplies[node] = some(rng, ["feedA", "feedB", "feedC"], 1, 2, 2, 2, 3)


def tunnels(net, rng):
    """Each rests on a choice of links at either end, and perhaps on another tunnel."""
    for _ in range(rng.randint(1, 2)):
        ends = rng.sample(net.nodes, 2)
        choices = [some(rng, links_at(net, end) or net.links, 1, 2, 2, 3) for end in ends]
        if rng.random() < 0.5:  # its circuits end at other devices of the sites
            choices = [some(rng, net.links, 1, 2, 2, 3) for _ in ends]
        tunnel = add_link(net, *ends)
        net.rests += [(tunnel, [("link", link) for link in choice]) for choice in choices]


def ignored_links(net, rng):
    if len(net.links) > 3:
        net.ignored_links = some(rng, net.links, 1, 1, 2)


def weights(net, rng):
    known = [node for node in net.nodes if rng.random() < 0.85] or net.nodes
    net.weights = {node: rng.choice(WEIGHTS) for node in known}


FEATURES = (branch, internet, providers, cards, panels, chassis, power, supplies, tunnels)


def mixed_net(seed, most_nodes=6):
    """Some have one feature, so that no other hides its faults, and some nearly all."""
    rng = random.Random(f"mixed {seed}")
    net, _, _ = random_net(seed, most_nodes * rng.choices([1, 2, 3], [85, 12, 3])[0])
    if not net.anchors and rng.random() < 0.3:
        net.anchors = some(rng, net.in_service(), 2, 3)
    share = rng.choice([0.15, 0.3, 0.3, 0.6])
    for feature in (*FEATURES, ignored_links):
        if rng.random() < share:
            feature(net, rng)
    if rng.random() < 0.4:
        weights(net, rng)
    net.also_fail = [kind for kind in KINDS if rng.random() < 0.75]
    return net, rng


def unlimited_rule(net, rng, name):
    """A limit says little if all can be cut off at once, so such a rule is mostly drawn again."""
    usable = [node for node in net.in_service() if node not in net.outside]
    while True:
        chosen = some(rng, usable, 2, 2, 3, 5) if rng.random() < 0.6 else None
        reach = some(rng, net.in_service(), 1, 2, 3) if rng.random() < 0.25 else ()
        rule = Rule(name, rng.choice([1, 2, 2]), chosen and chosen + net.outside, reach=reach)
        worst = rule.view(net).worst(rule.nodes(net), rule.survive)
        if worst < len(chosen or usable) - 1 or rng.random() < 0.4:
            return rule


def random_rule(net, rng, name="rule"):
    """A rule whose limits are at the worst that can happen, or just below it."""
    rule = unlimited_rule(net, rng, name)

    def limit(by_weight, step):
        worst = rule.view(net, by_weight).worst(rule.nodes(net), rule.survive)
        return max(worst - rng.choice([0, step]), 0)

    units = rng.choice(["nodes", "weight", "weight", "both"]) if net.weights else "nodes"
    return rule._replace(
        max_nodes=None if units == "weight" else limit(False, 1),
        max_weight=None if units == "nodes" else limit(True, LEAST_STEP),
    )


def strict_rule(net, rng, *, reach=True):
    """A rule for all nodes that the network may well break, as one under a baseline does."""
    rule = Rule("rule", rng.choice([1, 2]), max_nodes=rng.choice([0, 0, 0, 1, 1, 2]))
    if reach and rng.random() < 0.2:
        rule = rule._replace(reach=some(rng, net.in_service(), 1, 2))
    if net.weights and rng.random() < 0.6:
        max_nodes = rng.choice([None, None, rule.max_nodes])
        rule = rule._replace(max_nodes=max_nodes, max_weight=rng.choice(WEIGHTS))
    return rule


def move_or_lose_one(net, rng):
    """Moves a cord or a port to another part of its kind, adds a cord, or loses a supply."""
    choices = [(any_of, list(net.parts)) for _, any_of in net.rests if any_of[0] in net.parts]
    choices += [(names, ["feedA", "feedB", "feedC", "feedD"]) for names in net.supplies.values()]
    if not choices:
        return
    any_of, known = rng.choice(choices)
    others = [each for each in known if each[0] == any_of[0][0] and each not in any_of]
    edit = rng.choice(["move", "move", "lose", "lose", "add"])
    if edit != "lose":
        any_of += some(rng, others, 1)
    if edit != "add" and len(any_of) > 1:
        del any_of[0]


def without_the_missing(net):
    """A link or node that is gone takes its entries with it. An empty choice is not recorded."""
    there = {*replace(net, ignored=[]).recorded()}
    rests = [(thing, [each for each in any_of if each in there]) for thing, any_of in net.rests]
    return replace(
        net,
        parts={
            thing: part._replace(nodes=tuple(node for node in part.nodes if node in net.nodes))
            for thing, part in net.parts.items()
        },
        rests=[(thing, any_of) for thing, any_of in rests if any_of and thing in there],
        supplies={node: names for node, names in net.supplies.items() if node in net.nodes},
        weights={node: weight for node, weight in net.weights.items() if node in net.nodes},
        outside=[node for node in net.outside if node in net.nodes],
    )


def is_told_apart(now, before):
    """Whether it is clear which elements are the same. The oracle goes by ids and names alone.

    The audit also knows a link by its ends and a renamed element by what it takes down.
    """

    def ends(net, links):
        return {frozenset(net.links[link]) for link in links}

    def feeds(net):
        return {name for names in net.supplies.values() for name in names}

    moved = any(before.links.get(link, own) != own for link, own in now.links.items())
    new = ends(now, now.links.keys() - before.links.keys())
    regrouped = any({*links} - {*before.groups[name]} for name, links in now.groups.items())
    stands_in_for = before.links.keys() - (() if regrouped else now.links.keys())
    renamed = feeds(now) - feeds(before) and feeds(before) - feeds(now)
    return not (moved or new & ends(before, stands_in_for) or renamed)


def next_night(net, rng, baseline, rule):
    """After a few edits that leave all that the policy names."""
    named = {*net.no_transit, *net.endpoints, *rule.reach}
    while True:
        now = deepcopy(net)
        if rng.random() < 0.75:
            now = without_the_missing(edited(now, rng))
        for _ in range(rng.choice([0, 1, 1, 2])):
            move_or_lose_one(now, rng)
        if now.weights and rng.random() < 0.5:
            now.weights[rng.choice(now.nodes)] = rng.choice(WEIGHTS)
        if (
            named <= {*now.nodes}
            and {*net.ignored_links} < {*now.links}
            and (bool(now.supplies), bool(now.weights)) == (bool(net.supplies), bool(net.weights))
            and len({*now.in_service()} - {*now.outside}) > 1
            and {*now.outside} == {*baseline.outside} & {*now.nodes}  # no key is taken over
            and is_told_apart(now, baseline)
        ):
            return now
