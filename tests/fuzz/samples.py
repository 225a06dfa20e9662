"""A small sound file of each format, with as many of its features as fit."""

import io
import json
import zipfile

import openpyxl
import pyarrow as pa
from pyarrow import parquet

_CABLES = [
    ["id", "device_a", "port_a", "device_b", "port_b", "status", "srlg", "site_a", "site_b"],
    ["1", "leaf1", "Gi0/1", "spine", "Eth1/1", "up", "d1;d2", "ams", "fra"],
    ["2", "leaf2", "xe-0/0/1:2", "spine", "Po1", "planned", "", "ams", "fra"],
    ["3", "spine", "Eth1/1", "leaf1", "Gi0/1.5", "", "d1", "fra", "ams"],
]
_NODE_LINK = {
    "directed": False,
    "multigraph": False,
    "nodes": [{"id": "p", "pos": [1, 2], "local_addresses": ["x"]}, {"id": "q", "is_online": True}],
    "links": [
        {"source": "x", "target": {"id": "q"}, "properties": {"srlg": ["d"], "parallel": 2}},
        ["p", "q"],
    ],
}
_LINK_LIST = {
    "tecc_links": 1,
    "links": [{"id": 1, "source": "p", "target": "q", "risk_groups": ["d"], "rests_on": []}],
    "nodes": [{"id": "p"}, {"id": "q"}],
    "left_out": [{"row": "line 3", "reason": "the link is down"}],
    "warnings": ["x"],
}
_NAPALM = {"p": {"lldp_neighbors": {"Gi0/1": [{"hostname": "q", "port": "Gi0/2"}]}}, "r": {}}

SHEET, STRINGS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"
TEXTS = {
    "cables.csv": "Title\n\n" + "".join(",".join(row) + "\n" for row in _CABLES),
    "counts.csv": 'sep=;\nfrom;to;parallel;note\np;q;2;"a ""b""\nc"\nq;r;1;{a,b}\n',
    "packed.tsv": "source\ttarget\np:eth1\tq:eth1\nq:eth2\tr[eth1]\n",
    "lists.csv": 'Device A,Port A,Device B,Port B\np,e1,"q, r","e1, e2"\nq,e3,r,e3\n',
    "sections.txt": "NODES\nname,lon\nx,1\n\nLINKS\nfrom,to\nx,y\n\nTRAFFIC\nfrom,to\ny,z\n",
    "edges.txt": "# links\np q {'status': 'up', 'srlg': ['d']}\n\"q r\" p {'weight': 2}\n",
    "sizes.txt": "4 3\n0 1 0.5\n1 2 1\n2 0 1\n",
    "net.mtx": "%%MatrixMarket matrix coordinate real general\n% x\n3 3 2\n1 2 .5\n3 1 0.0\n",
    "net.gr": "c roads\np sp 3 2\na 1 2 7\na 2 1 7\n",
    "net.cch": "7 @A,+B + bb\t(1) &1 -> <9> {-4}  =x.net r0\n9 @C (1) -> <7> =y.net! r1\n",
    "net.json": json.dumps(_NODE_LINK),
    "d3.json": '{"nodes": [{"name": "p"}, {"name": "q"}], "links": [{"source": 0, "target": 1}]}',
    "napalm.json": json.dumps(_NAPALM),
    "net.yml": "nodes:\n- &n {id: p, role: !!str x}\n- {<<: *n, id: q}\nlinks:\n- [p, q]\n",
    "lab.clab.yml": """topology:
  defaults: {kind: linux, labels: {site: ams}}
  kinds: {linux: {image: x}}
  nodes: {p: {group: g}, q: }
  links:
    - endpoints: ["p:eth1", "q:eth1"]
    - {type: host, endpoint: {node: p, interface: eth2}}
""",
    "list.csv": """record,id,source,target,name,risk_groups,rests_on,rows,reason,details
link,p~q,p,q,p:e1 to q:e1,"[""d""]",,line 2,,
left_out,,,,,,,line 3,the link is down,
node,p,,,,,,,,
node,q,,,,,,,,
end,,,,,,,,,"{""tecc_links"": 1, ""numbered"": []}"
""",
    "list.json": json.dumps(_LINK_LIST),
    "nodes.csv": 'id,name,role,lon,lat\np,P,leaf,1.5,2\nq,,"a,b",,\n',
    "candidates.csv": "source,target,cost,risk_groups\np,q,1.5,d1;d2\nq,r,2,\n",
    "policy.toml": """anchors = ["Toronto", "Vancouver"]
max_nodes_cut_off = {one_failure = 1}
require = [{name = "cities", where = ["Montreal", "name=Ott*"], survive = 2}]
[[accept]]
bridge = ["Rimouski", "Baie-Comeau"]
reason = "x"
expires = 2040-06-30
""",
    "net.gml": """graph [ directed 0 # x
node [ id 1 label "p&amp;" pos 1 pos 2 ] node [ id 2 label "q" graphics [ x 1 y 2 ] ]
edge [ source 1 target 2 srlg "d" id 7 ] ]""",
    "net.graphml": """<?xml version="1.0" encoding="UTF-8"?><graphml>
<key id="d" for="edge" attr.name="srlg"><default>duct</default></key>
<graph edgedefault="undirected"><node id="box"><graph><node id="p"><data key="g">
<y:Geometry x="3" y="4"/><y:NodeLabel>P</y:NodeLabel></data></node></graph></node><node id="q"/>
<edge id="0" source="p" target="q" sourceport="e1"><data key="d">x</data></edge>
</graph></graphml>""",
    "net.dot": """/* x */ strict digraph G { node [role=leaf, label=<<b>x</b>>]; rankdir=LR
subgraph cluster_a { label="a"; "a:swp1" "a:swp2" } edge [srlg="d" + "e"]
"a:swp1" -> b:"Gi0/1":n -> {c d} [key=1]; b -> "0.0.0.0/0" [label=HNA] // x
}""",
}


def _workbook_parts():
    book = openpyxl.Workbook()
    for row in [*_CABLES, [4, "leaf2", "e1", 7.5, "e2", True, None, "=1+1"]]:
        book.active.append(row)
    book.active["A5"].number_format = "000"
    book.create_sheet("Notes").append(["x"])
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as archive:
        # The properties hold the time, and the theme is never parsed.
        names = [name for name in archive.namelist() if not name.startswith(("docProps", "xl/the"))]
        parts = {name: archive.read(name) for name in names}
    # Excel keeps its texts in a part of their own.
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    declared = f'<Override PartName="/{STRINGS}" ContentType="{kind}"/></Types>'
    space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(
        b"</Types>", declared.encode()
    )
    parts.setdefault(STRINGS, f'<sst xmlns="{space}"><si><t>id</t></si></sst>'.encode())
    return parts


WORKBOOK = _workbook_parts()


def as_parquet(columns, **options):
    parquet.write_table(pa.table(columns), saved := io.BytesIO(), **options)
    return saved.getvalue()


PARQUET = as_parquet(
    {"from": ["p", "q"], "to": [1, 2], "srlg": [["d"], None], "facts": [{"up": True}, None]},
    compression="none",
    store_schema=False,
)


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(zipfile.ZipInfo(name), part, method)
    return content.getvalue()
