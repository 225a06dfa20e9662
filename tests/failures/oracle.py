"""What a pass means, by trying every failure. It shares nothing with the product.

An element, and a thing that rests on others, is a pair such as ("link", 3) or ("card", "card0").
"""

import random
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import NamedTuple


class Part(NamedTuple):
    """A card, a panel, a provider or a part of the power system."""

    site: str | None = None
    nodes: tuple = ()  # its own, which fail with it


@dataclass
class Net:
    nodes: list
    links: dict  # id: (node, node)
    groups: dict = field(default_factory=dict)  # name: link ids
    sites: dict = field(default_factory=dict)  # name: nodes, which fail together
    anchors: list = field(default_factory=list)
    endpoints: list = field(default_factory=list)
    ignored: list = field(default_factory=list)
    node_failures: bool = False
    parts: dict = field(default_factory=dict)  # (kind, name): Part
    rests: list = field(default_factory=list)  # (thing, things of which one must work)
    supplies: dict = field(default_factory=dict)  # node: names of power, of which one must work
    outside: list = field(default_factory=list)  # nodes that are never victims
    also_fail: list = field(default_factory=list)
    no_transit: list = field(default_factory=list)
    ignored_links: list = field(default_factory=list)
    weights: dict = field(default_factory=dict)  # node: an exact number
    by_weight: bool = False  # the unit being judged
    out_of_service: list = field(default_factory=list)  # elements that a plan has taken down

    def recorded(self):
        """Every element in service, whether or not the policy lets it fail."""
        sites = [*self.sites, *(part.site for part in self.parts.values() if part.site)]
        feeds = [name for names in self.supplies.values() for name in names]
        kinds = {"link": self.links, "group": self.groups, "site": sites, "node": self.nodes}
        kinds["power"] = feeds
        listed = [(kind, name) for kind, names in kinds.items() for name in dict.fromkeys(names)]
        absent = {*self.out_of_service, *(("node", node) for node in self.ignored)}
        return [each for each in (*listed, *self.parts) if each not in absent]

    def elements(self):
        devices = ("node", "panel") if self.node_failures else ()
        kinds = {"link", "group", "site", *devices, *self.also_fail}
        return [each for each in self.recorded() if each[0] in kinds]

    def scenarios(self, survive):
        return [each for size in range(survive + 1) for each in combinations(self.elements(), size)]

    def failed(self, scenario):
        """The things that fail themselves, and so are no victims."""
        things = {("link", link) for link in self.ignored_links}
        for kind, name in (*self.out_of_service, *scenario):
            if kind == "group":
                things |= {("link", link) for link in self.groups.get(name, ())}
            elif kind == "site":
                things |= {("node", node) for node in self.sites.get(name, ())}
                things |= {thing for thing, part in self.parts.items() if part.site == name}
            else:
                things.add((kind, name))
        return things | {("node", n) for t in things & set(self.parts) for n in self.parts[t].nodes}

    def down(self, failed):
        """Those things, and all that can no longer work without them.

        An ignored node has no links, but goes on holding up what rests on it.
        """
        down = set(failed)
        for node, names in self.supplies.items():
            if all(("power", name) in failed for name in names):
                down.add(("node", node))
        own = [(("node", n), [thing]) for thing, part in self.parts.items() for n in part.nodes]
        while True:
            nodes = {name for kind, name in down if kind == "node"} | set(self.ignored)
            down |= {("link", k) for k, (a, b) in self.links.items() if a in nodes or b in nodes}
            more = {thing for thing, any_of in self.rests + own if down.issuperset(any_of)} - down
            if not more:
                return down
            down |= more

    def victims(self, scenario, chosen):
        failed = self.failed(scenario)
        down = self.down(failed)
        nodes = set(self.nodes) - set(self.ignored)
        near = {node: set() for node in nodes if ("node", node) not in down}
        for link, (a, b) in self.links.items():
            if ("link", link) not in down:
                near[a].add(b)
                near[b].add(a)

        def reach(start):
            seen, todo = {start}, [start]
            while todo:
                node = todo.pop()
                fresh = near[node] - seen
                if node in self.no_transit and node not in self.anchors:
                    fresh &= set(self.no_transit)
                seen |= fresh
                todo += [each for each in fresh if each not in self.endpoints]
            return seen

        judged = {n for n in nodes & set(chosen) if ("node", n) not in failed} - set(self.outside)
        if self.anchors:
            return judged.difference(*(reach(each) for each in self.anchors if each in near))
        ends = [node for node in near if node in self.endpoints]
        pieces = [{a, b} for a in ends for b in {a, *near[a]} if b in ends]
        inner = set(near) - set(ends)
        while inner:
            pieces.append(reach(inner.pop()))
            inner -= pieces[-1]
        kept = [sorted(piece & judged) for piece in pieces]
        return judged - set(min(kept, key=lambda p: (-self.size(p), -len(p), p), default=()))

    def weight(self, nodes):
        return sum(self.weights.get(node, 0) for node in nodes)

    def size(self, nodes):
        return self.weight(nodes) if self.by_weight else len(nodes)

    def is_counted_whole(self):
        """Whether findings count victims. Without anchors, they take each island by itself.

        Two endpoints that are cabled together are then an island of their own.
        """
        back_to_back = any(a != b and {a, b} <= {*self.endpoints} for a, b in self.links.values())
        return bool(self.anchors) or not (back_to_back or self.victims((), self.nodes))

    def as_reported(self):
        """Findings, `cuts` and `plan` let the heaviest piece remain, if there are weights."""
        return replace(self, by_weight=bool(self.weights))

    def worst(self, chosen, survive):
        return max(self.size(self.victims(each, chosen)) for each in self.scenarios(survive))

    def exposure(self, chosen, survive=2):
        levels = dict.fromkeys(chosen, 3)
        for scenario in reversed(self.scenarios(survive)):
            levels |= dict.fromkeys(self.victims(scenario, chosen), len(scenario))
        return levels

    def separates(self, scenario, a, b):
        """As `check` asks it: neither node may fail itself, and only their branches are ways."""
        others = set(self.no_transit) - set(self.anchors) - (set(self.endpoints) - {a, b})
        down = self.down(self.failed(()))
        links = [set(ends) for link, ends in self.links.items() if ("link", link) not in down]
        own = others & {a, b}
        while more := {n for ends in links if ends & own and ends <= others for n in ends} - own:
            own |= more
        ends = [*self.endpoints, *(others - own)]
        between = replace(self, anchors=[a], endpoints=ends, no_transit=[], outside=[])
        return ("node", a) not in self.failed(scenario) and bool(between.victims(scenario, [b]))

    def in_service(self):
        """The nodes that are neither ignored nor taken down by a plan."""
        failed = self.failed(())
        return [n for n in self.nodes if n not in self.ignored and ("node", n) not in failed]

    def renumbered(self, rng):
        """As a new import would leave it."""
        order = rng.sample(sorted(self.links), len(self.links))

        def anew(thing):
            return ("link", order.index(thing[1])) if thing[0] == "link" else thing

        return replace(
            self,
            links=dict(enumerate(map(self.links.get, order))),
            groups={name: [*map(order.index, links)] for name, links in self.groups.items()},
            rests=[(anew(thing), [*map(anew, any_of)]) for thing, any_of in self.rests],
            ignored_links=[*map(order.index, self.ignored_links)],
        )


class Rule(NamedTuple):
    """A `[[require]]`. It holds if it does in each unit for which it has a limit."""

    name: str
    survive: int
    chosen: list | None = None  # None for all nodes
    max_nodes: int | None = None
    max_weight: object = None
    reach: tuple = ()

    def nodes(self, *nets):
        return self.chosen or sorted({node for net in nets for node in net.nodes})

    def view(self, net, by_weight=False):
        """The network as this rule sees it."""
        no_transit = [node for node in net.no_transit if node not in (*net.anchors, *self.reach)]
        anchors = list(self.reach or net.anchors)
        return replace(net, anchors=anchors, no_transit=no_transit, by_weight=by_weight)

    def limits(self, net):
        """A view and a limit for each unit."""
        units = (False, self.max_nodes), (True, self.max_weight)
        return [(self.view(net, unit), limit) for unit, limit in units if limit is not None]

    def broken_limits(self, net):
        return sum(v.worst(self.nodes(net), self.survive) > limit for v, limit in self.limits(net))

    def holds(self, net):
        return not self.broken_limits(net)

    def is_worse(self, now, before, reading):
        """`reading` is `beyond_baseline` or `more_exposed`."""
        chosen = self.nodes(now, before)
        return any(
            reading(view, self.view(before, view.by_weight), chosen, self.survive, limit)
            for view, limit in self.limits(now)
        )


def has_vanished(now, before, chosen):
    """Whether a node that was connected is no longer in the network."""
    connected = set(chosen) & set(before.in_service()) - before.victims((), chosen)
    return bool(connected - {*now.nodes, *before.outside})


def new_victims(now, before, chosen, survive, limit):
    """Those of a scenario that breaks the rule, which the same scenario did not have before.

    If it did not break a limit on weight then, those that have become heavier are new too.
    """
    found = set()
    for scenario in now.scenarios(survive):
        victims = now.victims(scenario, chosen)
        if now.size(victims) > limit and victims - found:
            earlier = before.victims(scenario, chosen)
            found |= victims - earlier
            if before.size(earlier) <= limit:
                found |= {node for node in victims if now.size([node]) > before.size([node])}
    return found


def beyond_baseline(now, before, chosen, survive, limit):
    """Whether a rule fails against a baseline. `chosen` may hold nodes of either network."""
    if limit == 0 and has_vanished(now, before, chosen):
        return True
    if not (victims := new_victims(now, before, chosen, survive, limit)):
        return False
    was, levels = before.exposure(chosen, survive), now.exposure(chosen, survive)
    return any(levels[node] <= was[node] for node in victims)


def more_exposed(now, before, chosen, survive, limit):
    """The former reading, in which exposure decides wherever one victim is too many."""
    if limit == 0 and has_vanished(now, before, chosen):
        return True
    if limit > 0 or now.by_weight:
        return bool(new_victims(now, before, chosen, survive, limit))
    was, levels = before.exposure(chosen, survive), now.exposure(chosen, survive)
    return any(levels[node] < was[node] for node in chosen)


def random_net(seed, most_nodes=8):
    """Dense enough that many pass, and a network in which each feature is as often on as off."""
    rng = random.Random(f"net {seed}")
    nodes = list(range(rng.randint(2, most_nodes)))
    order = rng.sample(nodes, len(nodes))
    ends = [(node, rng.choice(order[:at])) for at, node in enumerate(order) if at]
    if rng.random() < 0.3:
        ends = list(zip(order, order[1:] + order[:1], strict=True))
    ends = [link for link in ends if rng.random() < 0.93] or ends
    extra = rng.choice([0, 1, 2, len(nodes), 2 * len(nodes), 2 * len(nodes) + 3])
    ends += [(rng.choice(nodes), rng.choice(nodes)) for _ in range(extra)]
    links = dict(enumerate(ends))

    def some(among, *counts):
        return rng.sample(list(among), min(len(among), rng.choice(counts)))

    net = Net(nodes, links, node_failures=rng.random() < 0.35)
    net.groups = {f"g{n}": some(links, 1, 2, 2, 3, 5) for n in range(rng.choice([0, 0, 1, 2, 4]))}
    if rng.random() < 0.25:
        for node in some(nodes, 2, 4, 8):
            net.sites.setdefault(f"s{rng.randrange(3)}", []).append(node)
    net.anchors, net.endpoints = some(nodes, 0, 0, 1, 1, 2, 3), some(nodes, 0, 0, 1, 2, 4)
    if len(nodes) > 3 and rng.random() < 0.15:
        net.ignored = some([node for node in nodes if node not in net.anchors], 1)
    usable = [node for node in nodes if node not in net.ignored]
    chosen = usable if rng.random() < 0.5 else sorted(some(usable, 2, 3, 5))
    return net, chosen, rng


def edited(net, rng, only_additions=False):
    """After one to three edits. A link keeps its id."""
    links, nodes = dict(net.links), list(net.nodes)
    groups = {name: list(members) for name, members in net.groups.items()}
    for _ in range(rng.randint(1, 3)):
        edit = (
            "add" if only_additions else rng.choice(["add", "cut", "cut", "grow", "drop", "duct"])
        )
        if edit in ("add", "grow"):
            ends = rng.choice(nodes), max(nodes) + 1 if edit == "grow" else rng.choice(nodes)
            nodes = sorted({*nodes, *ends})
            link = max([*links, *net.links]) + 1
            links[link] = ends
            if groups and rng.random() < 0.3:
                groups[rng.choice(sorted(groups))].append(link)
        elif edit == "cut" and len(links) > 1:
            del links[rng.choice(sorted(links))]
        elif edit == "drop" and (node := rng.choice(nodes)) not in net.anchors + net.ignored:
            if len(nodes) > 2 and (left := {k: v for k, v in links.items() if node not in v}):
                links, nodes = left, [each for each in nodes if each != node]
        elif edit == "duct" and groups:
            groups[rng.choice(sorted(groups))].append(rng.choice(sorted(links)))
    groups = {name: sorted(set(members) & set(links)) for name, members in groups.items()}
    sites = {name: [n for n in members if n in nodes] for name, members in net.sites.items()}
    return replace(
        net,
        nodes=nodes,
        links=links,
        groups={name: members for name, members in groups.items() if members},
        sites={name: members for name, members in sites.items() if members},
    )
