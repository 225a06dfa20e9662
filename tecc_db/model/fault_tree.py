"""What links and nodes rest on, as a source records it.

A thing works while all that it rests on works. One of those may be a choice, which holds while any
one of its members works. A link rests on its nodes and risk groups without an entry here.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from tecc_db.model.keys import Key

LINK, NODE = "link", "node"
PANEL, CARD, POWER, PROVIDER = "panel", "card", "power", "provider"


class Thing(NamedTuple):
    """A link or a node by the handle of its row, or a part by its kind and key."""

    kind: str
    key: Key


class Part(NamedTuple):
    """Something that can fail, and is neither a link nor a node."""

    kind: str  # PANEL, CARD, POWER or PROVIDER
    key: str  # distinct within its kind, and lasting from one reading to the next
    name: str  # what operators call it
    aliases: tuple[str, ...] = ()  # what else they may call it
    # As a node's. Under `fail_together`, it fails with each rack or site that these name.
    attributes: Mapping[str, tuple[str, ...]] = {}
    # Handles of nodes that belong to it, as a provider's network does. They fail with it, and so
    # are not its victims.
    nodes: tuple[Key, ...] = ()

    @property
    def thing(self) -> Thing:
        return Thing(self.kind, self.key)


class Dependency(NamedTuple):
    """`dependent` works only while one of `any_of` does. A thing may have several of these."""

    dependent: Thing
    any_of: tuple[Thing, ...]  # never empty


class FaultTree(NamedTuple):
    """Things that rest on each other in a circle keep each other working."""

    parts: tuple[Part, ...] = ()
    dependencies: tuple[Dependency, ...] = ()
    # Handles of nodes that stand for the world outside, such as the internet. They are no victims.
    outside: tuple[Key, ...] = ()
    # Other names of risk groups, such as a circuit's ID or a cable's label, as (alias, group).
    group_aliases: tuple[tuple[str, str], ...] = ()
