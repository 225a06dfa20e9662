"""Every fault. One is a function of a `Scene`, listed by the decorator `fault`."""

from . import anywhere, neo4j, servers, sql
from .catalog import CATEGORIES, FAULTS

__all__ = ["CATEGORIES", "FAULTS", "anywhere", "neo4j", "servers", "sql"]
