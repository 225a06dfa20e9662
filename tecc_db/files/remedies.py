"""For each format that is not read, how to get a table of links from it."""

from __future__ import annotations

_ROW = "with a column for each end's device"
ANY_FORMAT = f"Export its links as CSV, {_ROW}, or as GraphML."
_NEIGHBOURS = "Collect the LLDP neighbours of every device with NAPALM or Suzieq, as JSON."


def _networkx(reader: str) -> str:
    return f"Load it with NetworkX's {reader}, and save it with write_graphml."


def _rows(each: str, ends: str) -> str:
    return f"Write a CSV with the header source,target and a row for each {each}, with {ends}."


_FORMATS_BY_REMEDY: dict[str, tuple[str, ...]] = {
    _networkx("read_pajek"): ("a Pajek network",),
    _networkx("read_leda"): ("a LEDA graph",),
    _networkx("read_gexf"): ("a GEXF graph",),
    _networkx("read_adjlist"): ("an adjacency list",),
    _networkx("read_graph6 or read_sparse6"): ("a graph6 or sparse6 file",),
    _networkx("from_pandas_adjacency"): ("an adjacency matrix",),
    "Open it in Gephi, and export the table of edges as CSV.": (
        *("a UCINET DL file", "a Tulip graph", "a GDF graph", "a Netdraw VNA file"),
    ),
    "Open it in Cytoscape, and export the network as GraphML.": (
        *("an XGMML graph", "a Cytoscape SIF file", "a Cytoscape network"),
        "a Cytoscape CX network",
    ),
    "Open it in yEd, and save it as GraphML.": ("a Trivial Graph Format file",),
    "Load it with igraph's Read_Lgl, and save it with write_graphml.": ("an LGL file",),
    "Open it in a spreadsheet program, and save it as xlsx or CSV.": (
        *("an OpenDocument file", "an Excel 2003 XML workbook"),
    ),
    f"Copy its table of links into a spreadsheet, {_ROW}, and save that as xlsx or CSV.": (
        *("a web page", "a PDF document", "a Word document", "a PowerPoint presentation"),
    ),
    "Load it in the program that wrote it, and save its table of links as CSV.": (
        *("an Arrow file", "an HDF5 file", "a Python pickle"),
    ),
    _rows("line that is drawn", "the names of the two devices that it joins"): (
        *("a PNG picture", "a JPEG picture", "an SVG picture", "a Visio drawing"),
        *("a draw.io diagram", "a Mermaid diagram", "a PlantUML or nwdiag diagram"),
        *("a D2 diagram", "a D2 diagram, or a list of arrows"),
    ),
    _rows("entry in its list of links or edges", "the two nodes that the entry names"): (
        *("an SNDlib network", "a TSPLIB problem", "a SteinLib problem", "a BRITE topology"),
        *("a REPETITA topology", "a Network Weathermap", "a CAIDA ITDK file", "a GXL graph"),
        *("a GNS3 project", "an EVE-NG lab", "a lab of Cisco Modeling Labs"),
        *("an IETF network topology", "an OMNeT++ network", "a script for Mininet or ns-2"),
    ),
    _rows("neighbour on each line", "the number of the line's node and that neighbour"): (
        "an adjacency list in the form of METIS",
    ),
    _rows("cable", "the two switches or adapters that it joins"): ("the output of ibnetdiscover",),
    _rows("line on the map", "the names of the sites at its ends, as a GIS can join them on"): (
        *("a KML map", "an OpenStreetMap extract", "GeoJSON"),
    ),
    "Have netlab write a containerlab file (netlab create -p clab), and read that.": (
        "a netlab topology",
    ),
    "Select the two ends of each link with SPARQL, and save the result as CSV.": ("RDF",),
    "Load it into a database, and read the table there with --table.": ("a SQL script",),
    "Load it into Neo4j, and read the graph there.": ("a Cypher script",),
    f"Its entries are advertisements, not cables. {_NEIGHBOURS} Or write a CSV with a row for each "
    "point-to-point adjacency, and a node for each shared segment.": (
        *("an OSPF database", "an IS-IS database"),
    ),
    "Use the daemon's NetJSON NetworkGraph, or the output of its dot_draw plugin.": (
        "the tables of an OLSR daemon",
    ),
    f"It does not list a network's links. {_NEIGHBOURS}": (
        *("the output of traceroute", "a dump of BGP routes", "a packet capture"),
        *("a scan by Nmap", "an Ansible inventory", "a device's configuration"),
    ),
    _NEIGHBOURS: (
        *("a device's own table of LLDP or CDP neighbours", "a NETCONF reply"),
        "the output of a device's `show` command",
    ),
}
REMEDIES = {name: remedy for remedy, names in _FORMATS_BY_REMEDY.items() for name in names}
