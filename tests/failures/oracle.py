"""What a pass means, by trying every failure. It shares nothing with the product."""

import random
from dataclasses import dataclass, field, replace
from itertools import combinations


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

    def elements(self):
        kinds = {"link": self.links, "group": self.groups, "site": self.sites}
        kinds["node"] = self.nodes if self.node_failures else ()
        return [(kind, name) for kind, names in kinds.items() for name in names]

    def scenarios(self, survive):
        return [each for size in range(survive + 1) for each in combinations(self.elements(), size)]

    def down(self, scenario):
        links, nodes = set(), set(self.ignored)
        for kind, name in scenario:
            links |= {"link": {name}, "group": set(self.groups.get(name, ()))}.get(kind, set())
            nodes |= {"node": {name}, "site": set(self.sites.get(name, ()))}.get(kind, set())
        return links, nodes

    def victims(self, scenario, chosen):
        links, nodes = self.down(scenario)
        near = {node: set() for node in self.nodes if node not in nodes}
        for link, (a, b) in self.links.items():
            if link not in links and a in near and b in near:
                near[a].add(b)
                near[b].add(a)

        def reach(start):
            seen, todo = {start}, [start]
            while todo:
                fresh = near[todo.pop()] - seen
                seen |= fresh
                todo += [node for node in fresh if node not in self.endpoints]
            return seen

        working = set(chosen) & set(near)
        if self.anchors:
            return working.difference(*(reach(each) for each in self.anchors if each in near))
        ends = [node for node in near if node in self.endpoints]
        pieces = [reach(node) for node in near if node not in ends]
        pieces += [{a, b} for a in ends for b in {a, *near[a]} if b in ends]
        kept = [sorted(piece & working) for piece in pieces]
        return working - set(min(kept, key=lambda piece: (-len(piece), piece), default=()))

    def renumbered(self, rng):
        """As a new import would leave it."""
        order = rng.sample(sorted(self.links), len(self.links))
        groups = {name: [*map(order.index, links)] for name, links in self.groups.items()}
        return replace(self, links=dict(enumerate(map(self.links.get, order))), groups=groups)

    def worst(self, chosen, survive):
        return max(len(self.victims(each, chosen)) for each in self.scenarios(survive))

    def exposure(self, chosen, survive=2):
        levels = dict.fromkeys(chosen, 3)
        for scenario in reversed(self.scenarios(survive)):
            levels |= dict.fromkeys(self.victims(scenario, chosen), len(scenario))
        return levels


def worse_than(now, before, chosen, survive, limit):
    """The second property of a baseline. `chosen` may hold nodes of either network."""
    old = [node for node in chosen if node in before.nodes and node not in before.ignored]
    if limit == 0:
        was = before.exposure(old, survive)
        vanished = any(was[node] > 0 for node in old if node not in now.nodes)
        levels = now.exposure([node for node in chosen if node in now.nodes], survive)
        return vanished or any(level < was.get(node, 3) for node, level in levels.items())
    for scenario in now.scenarios(survive):
        victims = now.victims(scenario, chosen)
        if len(victims) > limit and victims - before.victims(scenario, old):
            return True
    return False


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
