"""Topology files: tables, edge lists, graph formats, labs and LLDP dumps, gzipped or not."""

from tecc_db.files.reading import read_topology
from tecc_db.files.records import FORMATS, FileOptions, TopologyFile, has_topology_suffix

__all__ = ["FORMATS", "FileOptions", "TopologyFile", "has_topology_suffix", "read_topology"]
