"""Texts that would pass for an edge list: each is read as what it is, or refused by name."""

import io
import json
import zipfile

import networkx as nx
import pytest

from tecc_db.files import foreign
from tecc_db.files.remedies import REMEDIES

RING = nx.cycle_graph(4)
COMMENTS = "".join(f'# note {n}|seen, "here\n' for n in range(2000))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            "%%MatrixMarket matrix coordinate real general\n% x\n3 3 3\n1 2 .5\n2 1 .5\n3 1 0.0\n",
            "1-2 3",
        ),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n2 1\n", "1-2 3"),
        ("c roads\np sp 3 2\nc\na 1 2 7\na 2 1 7\n", "1-2 3"),
        ("p edge 3 2\ne 1 2\ne 2 3\n", "1-2 2-3"),
        ("p tw 2 1\n1 2\n", "1-2"),
        (
            "7 @A,+B + bb\t(1) &1 -> <9> {-4}  =x.net r0\n9 @C (1) -> <7> =y.net! r1\n-4 =z r1\n",
            "7-9",
        ),
        ("4 2\n0 1\n1 2\n", "0-1 1-2 3"),
        ("% x\n3 3 2\n1 2 5\n2 3 5\n", "1-2 2-3"),
        ("3 2\n1 2 0.5\n2 3 0.5", "1-2 2-3"),
        ("3,2\n1,2\n2,3\n", "1-2 2-3"),
        ("1 2\n2 3\n3 1\n", "1-2 1-3 2-3"),
        ("90 2\n1 2\n2 3\n", "1-2 2-3 2-90"),
        (f"{COMMENTS}7|8|-1|bgp\n# late|note|x|y\n8|9|0|mlp\n", "7-8 8-9"),
        ("7|8|0\n8|9|0\n", "7-8 8-9"),
        (f"{COMMENTS}# from,to\nx,y\n", "x-y"),
        ("A,+CA1 B,+CA2 2.5\nB,+CA2 C3 1\n", "A,+CA1-B,+CA2 B,+CA2-C3"),
        ("A,X B,Y\n", "A,X-B,Y"),
        ("New York,San Jose\nSan Jose,Los Angeles\n", "Los Angeles-San Jose New York-San Jose"),
        ("NODES\nname,lon\nx,1\n\nLINKS\nfrom,to\nx,y\n\nTRAFFIC\nfrom,to\ny,z\n", "x-y"),
        ("Flows\nsrc dst\ny z\n\nCircuits\nnode remote_node\nx y\n", "x-y"),
        ("[links]\nfrom,to\nx,y\n[demands]\nfrom,to\ny,z\n", "x-y"),
        ("from,to\nx,y\n\nfrom,to\ny,z\n", "x-y y-z"),
    ],
)
def test_what_is_read(read, content, expected):
    assert read.graph(content, "net.txt") == expected


def zipped(member):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(member, "")
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "fragment"),
    [
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n", "cut short"),
        ("%%MatrixMarket matrix array real general\n2 2\n1\n0\n0\n1\n", "no square matrix"),
        ("p sp 2 1\na 1 9 1\n", "promises 2 nodes"),
        ("from,to\nx,y\n\nsource,dest\ny,z\n", "several tables"),
        (
            "node_a,node_b\nx,y\nSource,Dest\ny,z\n",
            "line 3 ('Source', 'Dest') looks like the header",
        ),
        ("4 4\n2 4\n1 3\n2 4\n1 3\n", "METIS"),
        ("\n".join(nx.generate_pajek(RING)), "Pajek"),
        ("\n".join(nx.generate_gexf(RING)), "GEXF"),
        (nx.to_graph6_bytes(RING), "graph6"),
        (json.dumps(nx.cytoscape_data(RING)), "Cytoscape"),
        ("#x\n# GMT Mon\n# \n0 1\n1 2\n", "adjacency list"),
        ("a: b\nb: c\n", "adjacency list"),
        ("0 1 1\n1 0 1\n1 1 0\n", "adjacency matrix"),
        (",x,y\nx,0,1\ny,1,0\n", "adjacency matrix"),
        ("1 x\n2 y\n#\n1 2\n", "Trivial Graph"),
        ("?SNDlib native format; type: network\nNODES (\n", "SNDlib"),
        ("DL n=2\nformat=edgelist1\ndata:\n1 2\n", "UCINET"),
        ("nodedef>name\nx\nedgedef>node1,node2\nx,y\n", "GDF"),
        ("NODES 2\nlabel x y\n", "REPETITA"),
        ("graph TD\n a --> b\n", "Mermaid"),
        ("@startuml\na -- b\n", "PlantUML"),
        ("a -> b\nb -> c\n", "arrows"),
        ("Device ID    Local Intf   Hold-time\nsw2  Gi0/1  120\n", "LLDP or CDP"),
        ("hostname r1\ninterface Gi0/1\n shutdown\n", "configuration"),
        ("INSERT INTO links VALUES (1, 2);\n", "SQL script"),
        ("<!DOCTYPE html>\n<html>", "web page"),
        ("<mxfile></mxfile>", "draw.io"),
        ('{"source": 1, "target": 2}\n{"source": 2, "target": 3}\n', "JSON Lines"),
        ('{"type": "FeatureCollection", "features": []}', "GeoJSON"),
        ('{"topology": {"links": [{"nodes": []}]}}', "GNS3"),
        ('{"results": [{"a_terminations": []}]}', "--preset netbox"),
        ("nodes:\n- r1\n- r2\nlinks:\n- r1-r2\n", "netlab"),
        ("lab:\n  title: x\nlinks:\n  - {n1: a, n2: b, i1: c, i2: d}\n", "Cisco Modeling"),
        (b"%PDF-1.7\n", "PDF"),
        (zipped("visio/document.xml"), "Visio"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_what_is_refused_by_name(read, content, fragment):
    message = read.refusal(content, "net.txt")
    assert fragment in message
    assert "--source" not in message


def test_a_note_in_a_table_may_quote_another_format(read):
    assert read.graph('from,to,note\nx,y,"see\ninterface Gi0/1\n shutdown"\n') == "x-y"


DEVICE_OUTPUT = {
    "an OSPF database": [
        "r1#show ip ospf database\n\n   OSPF Router with ID (1.1.1.1) (Process ID 1)\n",
        "Link ID   ADV Router   Age   Seq#\n1.1.1.1   1.1.1.1   4   0x80000007\n",
        "1.1.1.1 2.2.2.2 452 0x80000007 0x009475 1\n2.2.2.2 1.1.1.1 45 0x80000002 0x00A1B2 2\n",
        "    OSPF database, Area 0.0.0.0\n Type  ID  Adv Rtr  Seq\n",
        "Router  *1.1.1.1   1.1.1.1   0x80000004   21  0x22 0x8a1c  48\n",
        "area,link_id,adv_router,age\n0,1.1.1.1,2.2.2.2,7\n",
        "  LS age: 88\n  Advertising Router: 2.2.2.2\n",
        "area 0.0.0.0\n\n\trouter 1.1.1.1\n\t\tdistance 0\n\t\trouter 2.2.2.2\n",
    ],
    "an IS-IS database": [
        "Area 1:\nIS-IS Level-2 link-state database:\n",
        "LSPID   LSP Seq Num  LSP Checksum\nr2.00-00  * 0x00000007   0x8A6D\n",
        "r1.00-00 0x3 0xa1 1100\nr2.00-00 0x4 0xb2 1190\n",
        "  IS neighbor: r2.00   Metric: 10\n",
    ],
    "the tables of an OLSR daemon": ["Table: Topology\nDest. IP\tLast hop IP\n"],
    "the output of a device's `show` command": [
        "sw1#show vlan\nVLAN Name\n1 default\n",
        "me@mx1> show chassis alarms\nNo alarms\n",
        "RP/0/RP0/CPU0:r1#sh ipv4 vrf all\n",
        "<core1>display interface brief\n",
        "[admin@gw] > /ip neighbor print\n",
        "show version\nCisco IOS\n",
        "Neighbor ID  Pri  State  Dead Time\n2.2.2.2  1  FULL/DR  00:00:31\n",
        "Interface  IP-Address\nGi0/1  10.0.0.1\n",
        "default via 10.0.0.1 dev eth0\n",
    ],
}


@pytest.mark.parametrize(
    ("name", "content"), [(name, each) for name, texts in DEVICE_OUTPUT.items() for each in texts]
)
def test_a_devices_output_is_no_edge_list(read, name, content):
    for file, options in (("out.txt", {}), ("out.log", {"source": "1", "target": "2"})):
        assert f"is {name}, which" in read.refusal(content, file, **options)


def test_names_and_comments_that_only_sound_like_a_devices_output(read):
    assert read.graph("# show ip ospf database\nsh r1\nr1 ospf\n", "net.txt") == "ospf-r1 r1-sh"
    assert read.graph("dis lon 5\nlon sh 7\n", "net.txt") == "dis-lon lon-sh"


def test_every_format_that_is_known_by_name_has_a_remedy_of_its_own():
    tables = (foreign._SUFFIXES, foreign._BINARIES, foreign.ZIP_MEMBERS, foreign.XML_ROOTS)
    names = {*foreign._TEXTS, *(name for table in tables for name in table.values())}
    assert names <= REMEDIES.keys()
