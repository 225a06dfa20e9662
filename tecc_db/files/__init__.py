"""Topology files: CSV, TSV, xlsx, edge lists, GraphML, GML and node-link JSON, gzipped or not."""

from tecc_db.files.reading import read_topology
from tecc_db.files.records import FORMATS, FileOptions, TopologyFile, has_topology_suffix

__all__ = ["FORMATS", "FileOptions", "TopologyFile", "has_topology_suffix", "read_topology"]
