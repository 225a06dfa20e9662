"""The optional tables that a reading wants, and what it means if they cannot be read."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from tecc_db.inventory.ducts import topic_and_name
from tecc_db.inventory.records import DATA_PORTS, Inventory, Topic
from tecc_db.model.assumptions import Assumption
from tecc_db.model.fault_tree import CARD, PANEL, POWER, PROVIDER
from tecc_db.model.source import SourceOptions


class _Gap(NamedTuple):
    subject: str
    lacking: tuple[str, ...] = ()  # the kinds of element that cannot be judged without it


_GAPS = {
    Topic.CARDS: _Gap("cards", (CARD,)),
    Topic.CHASSIS: _Gap("chassis", (PANEL, POWER)),
    Topic.POWER: _Gap("power", (POWER,)),
    Topic.PROVIDERS: _Gap("providers' networks", (PROVIDER,)),
    Topic.STACKS: _Gap("stacks"),
    Topic.MACHINES: _Gap("virtual machines"),
    Topic.CIRCUIT_TYPES: _Gap("circuit types"),
    Topic.TUNNELS: _Gap("tunnels"),
    Topic.TUNNEL_ENDS: _Gap("the ends of tunnels"),
    Topic.CUSTOM_FIELDS: _Gap("custom fields"),
    Topic.TAGS: _Gap("tags"),
    Topic.CIRCUIT_GROUPS: _Gap("circuit groups"),
    Topic.BUNDLES: _Gap("bundles"),
}
_ALWAYS = {Topic.CARDS, Topic.CHASSIS, Topic.POWER, Topic.PROVIDERS, Topic.STACKS, Topic.MACHINES}
# These only say what is not counted, unless an option asks for them.
_FOR_NOTES = {Topic.CIRCUIT_TYPES, Topic.TUNNELS}


def wanted(source: SourceOptions) -> set[Topic]:
    return _ALWAYS | _FOR_NOTES | _asked_for(source)


def _asked_for(source: SourceOptions) -> set[Topic]:
    topics = {topic_and_name(option)[0] for option in source.risk_group_sources}
    if source.internet:
        topics.add(Topic.CIRCUIT_TYPES)
    if source.tunnels:
        topics |= {Topic.TUNNELS, Topic.TUNNEL_ENDS}
    return topics


def gaps(inventory: Inventory, source: SourceOptions) -> Iterator[Assumption]:
    """One that an option asked for blocks, since the graph is then not the one that was meant."""
    asked = _asked_for(source)
    for topic, gap in _GAPS.items():
        if topic in inventory.unread and (topic in asked or _may_matter(topic, inventory)):
            message = f"{gap.subject.capitalize()} could not be read. {inventory.unread[topic]}"
            yield Assumption("unread", message, topic in asked, gap.subject, lacking=gap.lacking)


def _may_matter(topic: Topic, inventory: Inventory) -> bool:
    """False where the tables that were read show that the others hold nothing of use."""
    if topic is Topic.CARDS:
        return bool(inventory.modules)
    if topic is Topic.POWER:
        kinds = {end.kind or "" for end in inventory.terminations}.difference(DATA_PORTS)
        return any(not kind.startswith("console") for kind in kinds)
    if topic is Topic.PROVIDERS:
        return any(end.provider_network for end in inventory.circuit_ends)
    return topic not in _FOR_NOTES
