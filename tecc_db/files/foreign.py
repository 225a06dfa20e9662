"""Formats that are not read. Each is refused by name, since many would pass for an edge list."""

from __future__ import annotations

import re

from tecc_db.errors import InputError
from tecc_db.files.remedies import ANY_FORMAT, REMEDIES

_OPENING_BYTES = 2**14
_ARROWS = re.compile(rb"(\s*+#.*+)*+\s*+[^\s,;]+ +(<?--?>|--|<-) +[^\s,;]+(\n|:|$)")

_TEXTS = {
    "a Pajek network": rb"(?i)^\*(vertices\s+\d|network\b|(arcs|edges)(list)?\s*$)",
    "an SNDlib network": rb"^\?SNDlib native|^(NODES|LINKS) \($",
    "a UCINET DL file": rb"(?i)\A\s*dl[\s,]+n[rm]?\s*=",
    "a LEDA graph": rb"^LEDA\.GRAPH",
    "a Tulip graph": rb"\A\s*\(tlp",
    "a GDF graph": rb"(?i)^(node|edge)def>",
    "a Netdraw VNA file": rb"(?i)^\*(node|tie) data",
    "a TSPLIB problem": rb"^(EDGE_WEIGHT_TYPE|EDGE_DATA_FORMAT|NODE_COORD_SECTION)",
    "a SteinLib problem": rb"(?i)^(33D32945|SECTION Graph)",
    "a BRITE topology": rb"\ATopology: \(",
    "a REPETITA topology": rb"^(NODES|EDGES) \d+\nlabel ",
    "a Trivial Graph Format file": rb"\A(\d++( \D.*+)?\n)++#\n",
    "a graph6 or sparse6 file": rb"\A>>(di)?(graph|sparse)6<<",
    "an adjacency list": rb"\A#.*\n# GMT |\A([^\s:]++:([ \t].*+)?\n*+)++\Z",
    "a Mermaid diagram": rb"^[ \t]*+((graph|flowchart) +(T[DB]|LR|RL|BT) *(;|$)|```mermaid)",
    "a PlantUML or nwdiag diagram": rb"^(@start\w+|nwdiag *\{)",
    "a Network Weathermap": rb"^LINK \S+\n\s+NODES ",
    "a CAIDA ITDK file": rb"^(link L|node N)\d+:",
    "the output of ibnetdiscover": rb"^(switch|ca)guid=0x",
    "the output of traceroute": rb"\A\s*(traceroute6? to|Tracing route to) ",
    "a dump of BGP routes": rb"^(TABLE_DUMP2?|BGP4MP)\|",
    "a script for Mininet or ns-2": rb"\.addLink\(|\$ns duplex-link",
    "RDF": rb"^@prefix |\A<https?://\S+> <",
    "a web page": rb"(?i)\A\s*<(!doctype html|html)",
    "a device's own table of LLDP or CDP neighbours": (
        rb"(?i)^[ \t]*+(Capability codes ?:|Device[ -]ID {2,}Local Intr?f|LLDP neighbors:"
        rb"|Local Interface {2,}(Parent|Chassis)|Port {2,}Neighbor Device|Chassis id ?: "
        rb"|Port ID \(outgoing port\))"
    ),
    "a device's configuration": rb"^(interface \S+\n +\S|set interfaces \S+ |interfaces \{)",
    "a SQL script": rb"(?i)^(CREATE TABLE|INSERT INTO) \S++.*[(;]",
    "a Cypher script": rb"^(CREATE|MERGE) ?\(",
    "an OSPF database": (
        rb"(?i)^[ \t]*+(OSPF(v3)? (Router with ID|(link state )?database|Process \S+ with Router)"
        rb"|(Router|Net|Network) Link States|(LS age|Link State ID|Advertising Router) ?: "
        rb"|(\w++[ \t,;]++){0,4}(Link[ _]?(State[ _]?)?|LS[ _]?)ID[ \t,;]+"
        rb"Adv(ertising)?[ _]?R(oute|t)r"
        # Its rows alone are two addresses, and then a sequence number from 0x80000001.
        rb"|([a-z-]+[ \t]+)?(\*?\d+(\.\d+){3}[ \t,;]+){2}(\d+[ \t,;]+)?(0x)?800[\da-f]{5}\s"
        rb"|area [\d.]+\n\s*+router [\d.]+$)"
    ),
    "an IS-IS database": (
        rb"(?i)^[ \t]*+((IS-?IS .{0,40}|Level-[12] )link[ -]state database"
        rb"|LSP ?ID[ \t,;]+(LSP )?Seq"
        rb"|Database information for ISIS|\S+\.[\da-f]{2}-[\da-f]{2}[ \t*]+(\d+ +)?(0x|Sequence)"
        rb"|(IS|Extended) (neighbou?r|Reachability) ?: |Metric: \d+ +IS\b)"
    ),
    "the tables of an OLSR daemon": rb"^Table: (Links|Neighbors|Topology|HNA|Routes)$",
    "the output of a device's `show` command": (
        # A prompt with its command, or the heading of a well-known table.
        rb"(?i)^[\w<\[(][^\s,;#>]*+[#>] ?(show|sh|display|dis) [a-z]|\A\s*+show [a-z][a-z -]++$"
        rb"|^\[\w+@[^\]\n]+\] [^>\n]*> |^\S+[#$] (sudo )?(vtysh|birdc|lldpcli|ip|net show) "
        rb"|^[ \t]*+(Neighbor ID +(Instance +VRF +)?Pri|Address +Interface +State|Codes: \w+ - "
        rb"|System Id +(Type +)?Interface|Interface +System +L +State"
        rb"|BGP (router identifier|table version)"
        rb"|Neighbor +V +AS|Peer +AS +InPkt|Gateway of last resort|Kernel IP routing table"
        rb"|Interface +(IP-Address|Admin +Link|Status +Protocol)|Port +Name +Status +Vlan"
        rb"|Protocol +Address +Age|Vlan +Mac Address|\S+: \d+ destinations, |default via \S+ dev )"
    ),
}
_SUFFIXES = {
    ".tgf": "a Trivial Graph Format file",
    ".adjlist": "an adjacency list",
    ".metis": "an adjacency list in the form of METIS",
    ".g6": "a graph6 or sparse6 file",
    ".s6": "a graph6 or sparse6 file",
    ".ned": "an OMNeT++ network",
    ".lgl": "an LGL file",
    ".d2": "a D2 diagram",
}
_BINARIES = {
    b"%PDF-": "a PDF document",
    b"\x89PNG": "a PNG picture",
    b"\xff\xd8\xff": "a JPEG picture",
    b"ARROW1\0": "an Arrow file",
    b"\x89HDF": "an HDF5 file",
    b"\x80\x04\x95": "a Python pickle",
    b"\x80\x05\x95": "a Python pickle",
    b"\xd4\xc3\xb2\xa1": "a packet capture",
    b"\n\r\r\n\x1c\0": "a packet capture",
}
ZIP_MEMBERS = {
    "visio/document.xml": "a Visio drawing",
    "content.xml": "an OpenDocument file",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "project.gns3": "a GNS3 project",
}
XML_ROOTS = {
    "gexf": "a GEXF graph",
    "graph": "an XGMML graph",
    "gxl": "a GXL graph",
    "mxfile": "a draw.io diagram",
    "mxGraphModel": "a draw.io diagram",
    "lab": "an EVE-NG lab",
    "network": "an SNDlib network",
    "kml": "a KML map",
    "osm": "an OpenStreetMap extract",
    "svg": "an SVG picture",
    "nmaprun": "a scan by Nmap",
    "rpc-reply": "a NETCONF reply",
    "Workbook": "an Excel 2003 XML workbook",
}


def not_read(what: str, remedy: str | None = None) -> InputError:
    remedy = remedy or REMEDIES.get(what, ANY_FORMAT)
    return InputError(f"the file is {what}, which is not read. {remedy}")


def refuse_binary(data: bytes) -> None:
    for signature, name in _BINARIES.items():
        if data.startswith(signature):
            raise not_read(name)


def refuse_text(data: bytes, suffix: str, *, chosen: bool) -> None:
    """`chosen` says that the user gave the fields of the ends, which suits a link a line."""
    opening = data[:_OPENING_BYTES]
    if len(data) > _OPENING_BYTES:
        opening = opening[: opening.rfind(b"\n") + 1]
    # A cell of notes may quote anything, so a file that is called a table must begin that way.
    is_table = suffix in (".csv", ".tsv")
    for name, signature in _TEXTS.items():
        found = re.search(signature, opening, re.MULTILINE)
        if found and not (is_table and opening[: found.start()].strip()):
            raise not_read(name)
    if not chosen and suffix == ".sif":
        raise not_read("a Cytoscape SIF file")
    if not chosen and _ARROWS.match(opening):
        raise not_read("a D2 diagram, or a list of arrows")
    if suffix in _SUFFIXES:
        raise not_read(_SUFFIXES[suffix])
    if _is_matrix(data):
        raise not_read("an adjacency matrix")


def _is_matrix(data: bytes) -> bool:
    """A square of numbers, with the same names above and beside it, or else mirrored."""
    data = data.strip(b"\n")
    first = re.split(rb"[,;\t]| +", data[:_OPENING_BYTES].partition(b"\n")[0].strip(b" "))
    if len(first) < 3 or not 0 <= data.count(b"\n") + 1 - len(first) <= 1:
        return False
    rows = [
        re.split(rb"[,;\t]| +", line.strip(b" "), maxsplit=len(first) + 1)
        for line in data.split(b"\n")
    ]
    if [row[0] for row in rows[1:]] == first[len(first) - len(rows) + 1 :]:
        return all(re.fullmatch(rb"[-+\d.eExX]*", cell) for row in rows[1:] for cell in row[1:])
    if any(len(row) != len(rows) for row in rows):
        return False
    cells = {cell for row in rows for cell in row}
    mirrored = all(row[at] == rows[at][of] for of, row in enumerate(rows) for at in range(of))
    hollow = all(re.fullmatch(rb"0(\.0*)?(e\+00)?", row[at]) for at, row in enumerate(rows))
    return cells <= {b"0", b"1"} or (mirrored and hollow)
