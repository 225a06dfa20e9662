"""What counts as a node, a link and a link's ends under `--label` and `--type`, as Cypher.

A link is a relationship, or with `--cable` a node. An end is a device, or an interface that
stands for the device that owns it.
"""

from __future__ import annotations

from tecc_db.adapters.neo4j.client import ID_LISTS
from tecc_db.adapters.neo4j.cypher import (
    NODE_BY_ID,
    RELATIONSHIP_BY_ID,
    Listing,
    any_of,
    name,
)
from tecc_db.adapters.neo4j.entities import TYPE
from tecc_db.model.source import SourceOptions

SEVERAL_OWNERS = "several"


def ownerships(source: SourceOptions) -> list[tuple[str | None, str]]:
    """Each `--owner` as the label that owns, or None for any, and the type."""
    found: list[tuple[str | None, str]] = []
    for owner in source.owners:
        label = next((one for one in source.labels if owner.startswith(f"{one}:")), None)
        found.append((label, owner.removeprefix(f"{label}:") if label else owner))
    return found


class Model:
    def __init__(self, source: SourceOptions) -> None:
        self.source = source
        self.devices = any_of(source.labels)
        self.ends = any_of(source.labels + source.interfaces)
        self.types = any_of(source.types)
        self.link_by_id = NODE_BY_ID if source.cables else RELATIONSHIP_BY_ID
        self._owners = ownerships(source)
        self.owner_types = tuple(dict.fromkeys(kind for _, kind in self._owners))
        # What attaches a cable never joins a device to its interface, so it may own as well.
        self.owning = any_of(self.owner_types) or ("%" if source.cables else f"!({self.types})")

    def nodes(self, details: dict[str, str]) -> Listing:
        properties = [f"x.{name(key)}" for key in self.source.keys]
        key = {"key": f"coalesce({', '.join(properties)})"} if properties else {}
        return Listing(f"MATCH (x:{self.devices})", {"handle": "elementId(x)", **key, **details})

    def links(self, details: dict[str, str]) -> Listing:
        source = self.source
        key = {"key": f"x.{name(source.link_key)}"} if source.link_key else {}
        columns = {"handle": "elementId(x)", **self._ends(), **key, **details}
        if source.cables:
            return Listing(f"MATCH (x:{any_of(source.cables)}) WHERE {self._chosen()}", columns)
        onward = f"MATCH (start)-[x:{self.types}]->(:{self.ends}) WHERE {self._chosen()}"
        return Listing(f"MATCH (x:{self.ends})", columns, onward)

    def is_link(self) -> str:
        """Whether `x`, as `link_by_id` found it, is one of `links`."""
        if self.source.cables:
            fits = f"x:{any_of(self.source.cables)}"
        else:
            fits = f"x:{self.types} AND startNode(x):{self.ends} AND endNode(x):{self.ends}"
        # The user's condition may fail on other entities, so it must not be tried on them.
        return f"CASE WHEN {fits} THEN {self._chosen()} END"

    def links_near(self) -> str:
        """The element ids of the links that may depend on the labels or owner of the node `x`."""
        pattern = f"-[link:{self.types}]-()"
        if self.source.cables:
            pattern = f"-[:{self.types}]-(link:{any_of(self.source.cables)})"
        near = f"[(x){pattern} | elementId(link)]"
        if self.source.interfaces:
            port = f"(x)-[:{self.owning}]-(:{any_of(self.source.interfaces)})"
            near += f" + [{port}{pattern} | elementId(link)]"
        return near

    def is_port(self, node: str) -> str:
        return f"({node}:{any_of(self.source.interfaces)} AND NOT {node}:{self.devices})"

    def _chosen(self) -> str:
        conditions = []
        if not self.source.cables and set(self.owner_types) & set(self.source.types):
            for device, port in (("startNode(x)", "endNode(x)"), ("endNode(x)", "startNode(x)")):
                conditions.append(f"NOT ({self.is_port(port)} AND {self._owns(device, 'x')})")
        if self.source.where:  # on lines of its own, since it may end in a comment
            conditions.append(f"any(r IN [x] WHERE (\n{self.source.where}\n))")
        return " AND ".join(conditions) or "true"

    def _owns(self, device: str, relationship: str) -> str:
        ways = [
            f"({relationship}:{name(kind)} AND {device}:{name(label) if label else self.devices})"
            for label, kind in self._owners
        ]
        return f"({' OR '.join(ways)})" if ways else "true"

    def _ends(self) -> dict[str, str]:
        if self.source.cables:
            attached = f"[(x)-[:{self.types}]-(end:{self.ends}) | end]"
            return {ID_LISTS: f"[end IN {attached} | {self._device('end')}]"}
        start, end = "startNode(x)", "endNode(x)"
        ends = {"source": self._device(start), "target": self._device(end)}
        if self.source.interfaces:  # rows between other ports are other cables
            one, other = f"elementId({start})", f"elementId({end})"
            ends[TYPE] = (
                f"CASE WHEN {one} < {other} THEN {one} + {other} ELSE {other} + {one} END + "
                f"CASE WHEN {self.is_port(start)} AND {self.is_port(end)} THEN '' ELSE type(x) END"
            )
        elif len(self.source.types) > 1:
            ends[TYPE] = "type(x)"
        return ends

    def _device(self, end: str) -> str:
        """The element id of the node that a link's end stands for; null if nobody owns it."""
        if not self.source.interfaces:
            return f"elementId({end})"
        owners = (
            f"[(port)-[has:{self.owning}]-(device:{self.devices}) "
            f"WHERE {self._owns('device', 'has')} | elementId(device)]"
        )
        single = (
            f"reduce(found = null, owner IN {owners} | "
            f"CASE WHEN found IS NULL OR found = owner THEN owner ELSE '{SEVERAL_OWNERS}' END)"
        )
        device = f"CASE WHEN port:{self.devices} THEN elementId(port) ELSE {single} END"
        return f"[port IN [{end}] | {device}][0]"
