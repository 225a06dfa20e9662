import csv
import gzip
import io
import random
import subprocess
import sys
from itertools import pairwise

import pyarrow as pa
import pytest

from tecc_db.errors import InputError
from tecc_db.files import delimited
from tests.files.reading import links, plain

CLEAN = "id,source,target\n1,Zürich,New York\n2,New York,007\n3,007,NA\n4,007,NA\n5,NA,NA\n"
RING = [("p", "q"), ("q", "r"), ("r", "p")]
RING_ROWS = "p,q\nq,r\nr,p\n"


def test_keys_stay_text_and_every_row_is_a_link(read):
    topology = read(CLEAN)
    assert plain(topology) == {
        "sources": ["Zürich", "New York", "007", "007", "NA"],
        "targets": ["New York", "007", "NA", "NA", "NA"],
        "link_ids": ["1", "2", "3", "4", "5"],
        "node_ids": [],
        **dict.fromkeys(["link_names", "risk_groups", "node_names", "longitudes", "latitudes"]),
        "undirected": False,
        "warnings": (),
        "node_attributes": {},
        "omissions": (),
    }
    assert type(topology.sources) is type(topology.node_ids) is pa.LargeStringArray


SAME_FILE = {
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
    **{repr(end): CLEAN.replace("\n", end) for end in ["\r\n", "\r", "\r\r\n", "\n\n", "\n,,\n"]},
    **{repr(mark): CLEAN.replace(",", mark) for mark in [";", "\t", "|", ", ", " , "]},
    "gzip": gzip.compress(CLEAN.encode()),
    "title": f"Backbone links, as built\n\n{CLEAN}",
    "padded title": f"Backbone,,\n,,\n{CLEAN}",
    "title with a quote": f'Links in 19" racks\n{CLEAN}',
    "comments": f"# from the inventory\n{CLEAN}# end\n",
    "separator line": f"sep=:\n{CLEAN.replace(',', ':')}",
    "header case": CLEAN.replace("id,source,target", "ID,Source,TARGET"),
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": f"{CLEAN}\x1a",
    "row count": f"{CLEAN}(5 rows)\n",
    "trailing delimiters": CLEAN.replace("NA\n", "NA,,\n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "quotes": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
}


@pytest.mark.parametrize("name", ["links.csv", "links.txt"])
@pytest.mark.parametrize("variant", SAME_FILE)
def test_the_way_a_file_was_saved_makes_no_difference(read, variant, name):
    assert plain(read(SAME_FILE[variant], name)) == plain(read(CLEAN))


@pytest.mark.parametrize(
    ("code_page", "names"),
    [
        ("cp1252", ["Zürich", "São Paulo", "Malmö"]),
        ("cp1250", ["Łódź", "Gdańsk", "Białystok", "Wrocław", "Poznań"]),
        ("cp1251", ["Москва", "Новосибирск", "Екатеринбург", "Казань"]),
        ("cp932", ["東京ルーター", "大阪スイッチ", "名古屋センター", "ソウル"]),
    ],
)
def test_a_code_page_is_guessed_and_named(read, code_page, names):
    content = "from;to\n" + "".join(f"{one};{other}\n" for one, other in pairwise(names))
    assert links(read(content.encode(code_page))) == list(pairwise(names))
    assert f"was read as {code_page}, which gives {names[0]!r}" in read.warning(
        content.encode(code_page)
    )
    assert plain(read(content.encode(code_page), encoding=code_page)) == plain(read(content))


def test_utf8_mixed_with_a_code_page_is_refused(read):
    message = read.refusal("from,to\nZürich,q\n".encode() + "Zürich,Köln\n".encode("cp1252"))
    assert "line 3 is not valid utf-8" in message


@pytest.mark.parametrize(
    "header",
    [
        *["from,to", "SRC,DST", "a_end,z_end", "A-End,B-End", "device_a,device_b", "node1,node2"],
        *["Source Node,Destination Node", "local_device,remote_device", "Site A,Site Z", "u,v"],
        *["source_id,target_id", "# FromNodeId,ToNodeId", "hostname,neighbor", "# source,target"],
    ],
)
def test_usual_headers(read, header):
    rows = RING_ROWS.replace("p", "pp").replace("q", "qq").replace("r", "rr")
    topology = read(f"{header}\n{rows}")
    assert links(topology) == [("pp", "qq"), ("qq", "rr"), ("rr", "pp")]
    assert topology.warnings == ()


def test_columns_are_found_in_any_order(read):
    topology = read('SRLG,to,Label,from,Link ID\n"d1;d2",q,first,p,x\n,r,,q,y\n')
    assert links(topology) == RING[:2]
    assert topology.link_ids.to_pylist() == ["x", "y"]
    assert topology.link_names.to_pylist() == ["first", None]
    assert topology.risk_groups.to_pylist() == ["d1;d2", None]


def test_options_override_recognition(read):
    content = "Title\nid,source,target,left,right,ref,duct\n1,x,y,p,q,r1,d\n1,x,y,q,r,r2,e\n"
    topology = read(content, source="Left", target="right", id="ref", risk_groups="duct")
    assert links(topology) == RING[:2]
    assert topology.link_ids.to_pylist() == ["r1", "r2"]
    assert topology.risk_groups.to_pylist() == ["d", "e"]
    assert read(content, id="").link_ids is None
    assert links(read(content, source="4", target="5", id="")) == RING[:2]
    assert links(read(content, source="left", id="")) == [("p", "y"), ("q", "y")]


def test_devices_are_preferred_to_sites_with_a_warning(read):
    content = "site_a,site_b,device_a,device_b\nx,y,p,q\n"
    assert links(read(content)) == RING[:1]
    assert "not 'site_a' and 'site_b'" in read.warning(content)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (RING_ROWS, {}, RING),
        ("1,2\n3,4\n", {}, [("1", "2"), ("3", "4")]),
        ("p,q,1.5\nq,r,2\nr,p,3\n", {}, RING),
        ("p;q\nq;r\nr;p\n", {}, RING),
        ("a,b\nb,c\n", {}, [("a", "b"), ("b", "c")]),
        ("x,a\na,b\n", {}, [("x", "a"), ("a", "b")]),
        ("from,to\np,q\n", {"header": False}, [("from", "to"), ("p", "q")]),
        (f"left,right\n{RING_ROWS}", {"header": True}, RING),
        ("a,b\na,b\nb,c\n", {"header": True}, [("a", "b"), ("b", "c")]),
        ("7,p,q\n8,q,r\n9,r,p\n", {"source": "2", "target": "3"}, RING),
        ("p:q\nq:r\nr:p\n", {"delimiter": ":"}, RING),
        ("source,target\nsource,p\np,target\n", {}, [("source", "p"), ("p", "target")]),
    ],
)
def test_a_first_row_is_a_header_or_a_link(read, content, options, expected):
    assert links(read(content, **options)) == expected


@pytest.mark.parametrize(
    ("content", "options", "fragments"),
    [
        ("", {}, ["empty"]),
        ("source,target\n\n", {}, ["no links", "line 1"]),
        (f"\nleft,right\n{RING_ROWS}", {}, ["line 2", "'left', 'right'", "--source", "--no-h"]),
        ("1,2,3\n2,3,1\n", {}, ["no header", "line 1"]),
        ("router1,router2\nrouter3,router4\n", {}, ["line 1", "--header or --no-header"]),
        ("from,to,src,dst\np,q,r,s\n", {}, ["'from' and 'to'", "'src' and 'dst'"]),
        ("source,target,Target\np,q,r\n", {}, ["several columns", "--target"]),
        ("p,q;r\nq,r;p\n", {}, ["--delimiter"]),
        ("from,to\np,\nq,\n", {}, ["every link from line 2 on has an empty end"]),
        ("p,q\nsrc,dst\nq,dst\n", {}, ["line 1 looks like a link", "--no-header"]),
        ("source\np\n", {}, ["line 1 has one column"]),
        ("from,to\np,q\n\nq,New York, NY\n", {}, ["line 4 has 3 fields", "quotes"]),
        ("from,to\np,q\nq;r\n", {}, ["line 3 has 1 field ", "'q;r'"]),
        ('from,to,note\np,q,"open\nq,r,\nr,p,\n', {}, ["line 2", "quote"]),
        ('from,to\np,"q"r\n', {}, ["line 2", "quote"]),
        ('from,to\np,"q\nq,r"\n', {}, ["line 2", "line break"]),
        ("from,to\np,q\nq,\0\n", {}, ["line 3", "NUL"]),
        ("T\n\nid,from,to\nx,p,q\n\ny,q,r\nx,r,p\n", {}, ["'x' on line 7", "line 4", "--id"]),
        ('id,from,to,note\nx,p,q,"a\nb"\nx,r,p,\n', {}, ["'x' on line 4", "line 2"]),
        (CLEAN, {"source": "sorce"}, ["'sorce' for --source", "Did you mean 'source'"]),
        (CLEAN, {"link_name": "title"}, ["'title' for --link-name"]),
        (CLEAN, {"source": "id", "target": "id"}, ["same column"]),
        (CLEAN, {"delimiter": "::"}, ["--delimiter"]),
        (CLEAN, {"encoding": "klingon"}, ["'klingon'", "--encoding"]),
        (CLEAN, {"sheet": "Links"}, ["--sheet does not apply"]),
    ],
)
def test_refusals_name_the_cause(read, content, options, fragments):
    message = read.refusal(content, **options)
    assert [fragment for fragment in fragments if fragment not in message] == []


@pytest.mark.parametrize(
    ("content", "fragment"),
    [
        ("from,to\nOslo,Bergen\nBergen,OSLO\n", "'Oslo' and 'OSLO'"),
        ("from,to\np,q\nq ,r\n", "'q ' and 'q'"),
        ("from,to\np,q\nq\u00a0,r\n", "only by case or surrounding space"),
        ("from,to\nZ\u00fcrich,q\nq,Zu\u0308rich\n", "look alike"),
        ("from,to\nNew York,q\nq,New\u00a0York\u200b\n", "look alike"),
        ("from,to\n1,7.0\n7,2\n", "'7' and '7.0'"),
        ("from,to\np,q\nq,#N/A\n", "line 3 has the spreadsheet error #N/A"),
        ("id,from,to\n1,p,q\n#2,q,r\n", "line 3 begins with #"),
        ("x,y\nfrom,to\np,q\n", "line 1 and everything else above the header"),
        ("from,to,note\np,q\n", "line 2 has fewer fields"),
        ('from,to,note\np,q,"5\nq,r,7"\n', "line 2 runs on over lines that look like links"),
    ],
)
def test_warnings(read, content, fragment):
    assert fragment in read.warning(content)


def test_a_repeated_header_is_no_link(read):
    content = "\ufefffrom,to\np,q\n\ufefffrom,to\nq,r\n"
    assert links(read(content)) == RING[:2]
    assert "line 3 repeats the header" in read.warning(content)


def test_an_empty_end_is_null_and_a_missing_id_is_made(read):
    topology = read("id,from,to,note\nx,p,q,\n,p,q,\n,p,q,\n,p, ,\n,,,spare\n,,,\n")
    assert links(topology) == [("p", "q")] * 3 + [("p", None), (None, None)]
    assert topology.link_ids.to_pylist() == ["x", "p~q", "p~q~2", "p~", "~"]


@pytest.mark.parametrize("delimiter", ",;\t|")
def test_whatever_the_csv_module_writes_is_read_back(read, delimiter):
    rng = random.Random(delimiter)
    for _ in range(25):
        rows = [
            ["k" + "".join(rng.choices("ab ,;|\t\"\\'é#", k=rng.randrange(4))) for _ in range(3)]
            for _ in range(rng.randrange(1, 6))
        ]
        if rng.random() < 0.3:
            rows[0][2] += "\nmore"
        written = io.StringIO()
        csv.writer(written, delimiter=delimiter).writerows([["from", "to", "name"], *rows])
        topology = read(written.getvalue())
        assert links(topology) == [(source, target) for source, target, _ in rows]
        assert topology.link_names.to_pylist() == [name for *_, name in rows]


def test_the_fast_reader_agrees_with_the_careful_one_on_damaged_files(read, monkeypatch):
    def outcome(content):
        try:
            return plain(read(content))
        except InputError as error:
            return str(error)

    rng = random.Random(6)
    contents = []
    for _ in range(200):
        body = list('1,p,q\n2,"q",r\n3,r,p\n')
        for _ in range(rng.randrange(1, 3)):
            body[rng.randrange(len(body))] = rng.choice(['"', '""', ",", "\n", "", " ", "#"])
        contents.append("id,from,to\n" + "".join(body))
    fast = list(map(outcome, contents))
    monkeypatch.setattr(delimited, "_read_regular", lambda *_: None)
    assert fast == list(map(outcome, contents))
    assert {type(result) for result in fast} == {dict, str}


@pytest.mark.parametrize("variant", ["quotes", "title", "';'", "utf-16", "'\\n\\n'"])
def test_regular_files_are_not_read_row_by_row(read, monkeypatch, variant):
    monkeypatch.delattr(delimited, "collect")
    assert len(links(read(SAME_FILE[variant]))) == 5


def test_a_csv_file_imports_nothing_heavy(tmp_path):
    path = tmp_path / "links.csv"
    path.write_text(CLEAN, encoding="utf-8")
    script = "import sys, tecc_db; tecc_db.read(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script, path], text=True).split()
    assert "pyarrow.csv" in loaded
    # Arrow itself imports pandas where that is installed.
    assert {"networkx", "openpyxl", "numba", "sqlalchemy", "neo4j"}.isdisjoint(loaded)
