"""Virtual chassis whose stacking cables are not recorded."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import combinations

from tecc_db.inventory.equipment import Equipment, Mount
from tecc_db.inventory.links import Link, without
from tecc_db.inventory.omissions import Omissions
from tecc_db.inventory.places import Places
from tecc_db.inventory.records import Id, Inventory, StackMember
from tecc_db.inventory.trace import Route
from tecc_db.wording import counted

_ASSUMED = (
    "A virtual chassis with no stacking cables is taken to be a stack that no link failure breaks: "
    "{which}. Record the cables, or say --stacks apart."
)
_STRETCHED = (
    "A virtual chassis has members at several sites and no cables between them: {which}. Record "
    "what joins them, or say --stacks apart."
)


def uncabled_stacks(
    inventory: Inventory, equipment: Equipment, routes: Iterable[Route], linked: Collection[Id]
) -> list[list[StackMember]]:
    """Those with a member in the graph, and no data path, working or not, between two members."""
    stack_of = {member.device: member.stack for member in inventory.stack_members}
    ends = ((stack_of.get(each.source.node), stack_of.get(each.target.node)) for each in routes)
    cabled = {near for near, far in ends if near == far}
    stacks = defaultdict(list)
    for member in sorted(inventory.stack_members):
        if member.stack not in cabled and member.device not in equipment.absent:
            stacks[member.stack].append(member)
    return [
        members
        for members in stacks.values()
        if len(members) > 1 and any(member.device in linked for member in members)
    ]


def stack_links(
    stacks: Iterable[list[StackMember]], equipment: Equipment, places: Places, omissions: Omissions
) -> list[Link]:
    links: list[Link] = []
    between_sites: list[Link] = []
    names, stretched = [], []
    for members in stacks:
        working = [each.device for each in members if not equipment.fault(Mount(each.device))]
        own = list(_joining(working, equipment))
        far = [each for each in own if places.site_of(each.source) != places.site_of(each.target)]
        links += own
        between_sites += far
        if own:
            names.append(members[0].stack_name)
        if far:
            stretched.append(members[0].stack_name)
    subject = f"the cabling of {counted(len(names), 'stack')}"
    omissions.assume("assumed_stack", _ASSUMED, names, subject=subject)
    worst = without(between_sites, "nothing joins a stack's members at different sites")
    omissions.assume("stretched_stack", _STRETCHED, stretched, worst_readings=worst)
    return links


def _joining(members: list[Id], equipment: Equipment) -> Iterator[Link]:
    """Plain links, so many that no two failures part the members that are left.

    Two members need three. More need two for each pair, since one failure may take all the others.
    """
    names = equipment.names
    for one, other in combinations(members, 2):
        for number in range(1, 4 if len(members) == 2 else 3):
            name = f"{names[one]} stack <-> {names[other]} stack (assumed, {number})"
            yield Link(f"stack{one}-{other}.{number}", name, one, other)
