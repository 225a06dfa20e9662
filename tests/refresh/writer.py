"""Changes one graph of a world at random, and keeps it about as dense as it began."""

from tests.refresh.world import Link

SPELLINGS = (
    lambda number: f"né{number}" if number else "",
    lambda number: number * 7 - 20,
    lambda number: number * 7 - 20,
    lambda number: str(number) if number % 11 == 10 else number,  # SQLite can mix them
)


class Writer:
    def __init__(self, world, rng, spell, links, nodes):
        """`spell` gives the handles of nodes and links, by their numbers."""
        self.world, self.rng, self.entities = world, rng, world.results_are_exposed
        self.nodes = [spell(number) for number in range(len(nodes) + 2)]
        self.handles = [spell(number) for number in range(len(links) * 3 // 2 + 6)]
        self.original = [tuple(map(spell, ends)) for ends in links]
        for handle, ends in zip(self.handles, self.original, strict=False):
            world.set_link(handle, self.link(*ends))
        declares_all = self.entities or rng.random() < 0.4
        for node in map(spell, nodes if declares_all else rng.sample(nodes, len(nodes) // 4)):
            world.set_node(node, self.key() if self.entities else node)

    def key(self):
        return self.rng.getrandbits(60)

    def link(self, source, target):
        if not self.entities:
            return Link(source, target)
        return Link(source, target, self.rng.choice([None, self.key()]), self.rng.choice("aaab"))

    def any_link(self, present):
        rng, world = self.rng, self.world
        nodes = [node for node in self.nodes if node in world.nodes or not self.entities]
        ends, choice = rng.choices(nodes or [None], k=2), rng.random()
        if choice < 0.2 and present:
            ends = world.links[rng.choice(present)][1::-1]
        elif choice < 0.6 and self.original and {*(known := rng.choice(self.original))} <= {*nodes}:
            ends = known
        elif choice > 0.97:
            ends = None, ends[0]
        return self.link(*ends)

    def change(self):
        rng, world, choice = self.rng, self.world, self.rng.random()
        present = [handle for handle in self.handles if handle in world.links]
        free = [handle for handle in self.handles if handle not in world.links]
        if choice < 0.1:
            self.change_a_node(present)
        elif choice < 0.2 and present:
            handle, link = rng.choice(present), self.any_link(present)
            if self.entities and rng.random() < 0.5:
                world.set_link(handle, None)  # its handle is reused
            world.set_link(handle, link)
        elif choice < 0.25 and self.entities and present:
            self.damage_a_link(rng.choice(present))
        elif not free or rng.random() < len(present) / (len(present) + len(self.original) + 1):
            world.set_link(rng.choice(present), None)
        else:
            world.set_link(rng.choice(free), self.any_link(present))

    def change_a_node(self, present):
        rng, world = self.rng, self.world
        node = rng.choice(self.nodes)
        if not self.entities:
            world.set_node(node, None if node in world.nodes else node)
        elif node not in world.nodes or rng.random() < 0.3:
            world.set_node(node, self.key())
        elif rng.random() < 0.4:
            world.set_node(node, world.nodes[node])
            world.stored[0].pop(node, None)  # a user's write wipes its results
        else:
            key = world.nodes[node]
            for handle in present:
                if node in world.links[handle][:2]:
                    world.set_link(handle, None)
            world.set_node(node, None)
            if (heir := rng.choice(self.nodes)) not in world.nodes:
                world.set_node(heir, rng.choice([key, self.key()]))

    def damage_a_link(self, handle):
        world = self.world
        world.set_link(handle, world.links[handle])
        if world.stored[1].pop(handle, None) is None:
            world.stored[1][handle] = (handle, None, None, "bridge", None, None, None, 99, 0)
