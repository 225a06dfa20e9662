"""Topology files: tables, edge lists, graph formats, labs and LLDP dumps, gzipped or not."""

from tecc_db.files.records import FORMATS, FileOptions, has_topology_suffix
from tecc_db.files.source import FileSource

__all__ = ["FORMATS", "FileOptions", "FileSource", "has_topology_suffix"]
