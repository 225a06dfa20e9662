"""Small files that stand for very much, or that take long to read if anything is quadratic."""

import gzip
import json
import zipfile

import pyarrow as pa

from tests.fuzz.samples import SHEET, STRINGS, WORKBOOK, as_parquet, zipped

LONG = "x" * 900_000


def each(form, count, between=""):
    return between.join(form.replace("@", str(number)) for number in range(count))


def with_rows(rows, parts=WORKBOOK):
    sheet = WORKBOOK[SHEET].replace(b"</sheetData>", f"{rows}</sheetData>".encode())
    return zipped(parts | {SHEET: sheet})


def with_part(name, old, new):
    assert old.encode() in WORKBOOK[name]
    return WORKBOOK | {name: WORKBOOK[name].replace(old.encode(), new.encode(), 1)}


def shared_string():
    rows = '<row><c t="s"><v>0</v></c><c t="s"><v>0</v></c></row>' * 10_000
    return with_rows(rows, with_part(STRINGS, ">id<", f">{LONG}<"))


def graphml(keys, count):
    nodes = each('<node id="n@"/>', count)
    return f"<graphml>{keys}<graph>{nodes}</graph></graphml>"


def lab(defaults):
    nodes = {f"n{number}": {} for number in range(20_000)}
    return json.dumps({"topology": {"defaults": defaults, "nodes": nodes}})


# By file name: how to make it, and a part of its refusal. None if it is to be read.
EXCESSES = {
    "product.dot": (
        lambda: f"graph {{ {{{each('a@ ', 4000)}}} -- {{{each('b@ ', 4000)}}} }}",
        "stand for more than",
    ),
    "reopened.dot": (
        lambda: (
            f"graph {{ subgraph s {{{each('a@ ', 4000)}}} subgraph s {{}} -- subgraph s {{}} }}"
        ),
        "stand for more than",
    ),
    "default.dot": (lambda: f'graph {{ node [a="{LONG}"] {each("n@ ", 10_000)} }}', "characters"),
    "defaults.dot": (
        lambda: f"graph {{ edge [{each('a@=1 ', 5000)}] {'a--b ' * 20_000} }}",
        "values",
    ),
    "label.dot": (
        lambda: f'graph {{ subgraph cluster {{ label="{LONG}" {each("n@ ", 10_000)} }} }}',
        None,
    ),
    "labels.dot": (
        lambda: (
            "graph {"
            + f"subgraph cluster {{ label={LONG[:999]} " * 9
            + each("n@ ", 9000)
            + "}" * 10
        ),
        "labels of clusters",
    ),
    "comments.dot": (lambda: "graph { a -- b " + "/* " * 200_000, "never closed"),
    "quotes.dot": (lambda: 'graph { a -- b "' + '\\"' * 200_000, "never closed"),
    "angles.dot": (lambda: "graph { a [label=" + '<"' * 200_000, "never closed"),
    "default.graphml": (
        lambda: graphml(f'<key id="d"><default>{LONG}</default></key>', 10_000),
        "defaults up to line 1",
    ),
    "defaults.graphml": (
        lambda: graphml(each('<key id="d@"><default/></key>', 10_000), 20_000),
        "defaults up to line 1",
    ),
    "attribute.graphml": (
        lambda: f'<!DOCTYPE graphml [<!ATTLIST node a CDATA "{LONG}">]>' + graphml("", 10_000),
        "attribute 'a' a default",
    ),
    "encoding.graphml": (
        lambda: f'<?xml version="1.0" encoding="punycode"?>-{LONG}',
        "not a known text encoding",
    ),
    "aliases.yml": (
        lambda: f"a: &a {LONG}\nlinks: []\nnodes:\n" + each("- {id: n@, note: *a}\n", 20_000),
        "aliases up to line",
    ),
    "nested.yml": (
        lambda: "- &a0 []\n" + "".join(f"- &a{n + 1} [*a{n}]\n" for n in range(1200)),
        "nested deeper",
    ),
    "blank.yml": (lambda: "links:\n- [p, q]\n" + "\n" * 300_000, None),
    "number.yml": (lambda: "links:\n- [p, q]\nx: !!int " + "1:" * 300_000 + "1", None),
    "directives.yml": (lambda: each("%TAG !a@! x\n", 100_000) + "---\n", "more directives"),
    "values.json": (lambda: "[" + "0," * 20_000_000 + "0]", "more values than the limit"),
    "values.json.gz": (
        lambda: gzip.compress(b"[" + b"{}," * 5_000_000 + b"{}]", 6),
        "decompresses to more than",
    ),
    "sparse.json": (
        lambda: json.dumps({"links": [], "nodes": [{"id": n, f"a{n}": 1} for n in range(100_000)]}),
        "different attributes",
    ),
    "image.json": (lambda: lab({"image": LONG}), "limit"),
    "labels.json": (lambda: lab({"labels": dict.fromkeys(range(10_000), "x")}), "limit"),
    "device.json": (
        lambda: json.dumps({LONG: {"e1": [{"hostname": "q", "port": "e1"}] * 10_000}}),
        "limit",
    ),
    "ends.gml": (
        lambda: "graph [ edge [ source p target q ]\n" + "edge [ source p ]\n" * 60_000 + "]",
        None,
    ),
    "legs.csv": (
        lambda: "a,port_a,b,port_b,srlg\n" + f'p,e1,"{"q," * 400}q","e1,e2",{LONG}\n' * 8,
        "limit",
    ),
    "counts.csv": (lambda: "from,to,parallel,name\n" + each(f"p,q@,99,{LONG}\n", 20), "limit"),
    "short.csv": (
        lambda: f"from,to,{each('c@', 16_000, ',')}\n" + each("p,q@\n", 100_000),
        "further columns",
    ),
    "blank.txt": (lambda: " \n" * 300_000 + "p q\n", None),
    "column.xlsx": (
        lambda: with_rows('<row><c r="B1"><v>1</v></c><c r="XFD1"><v>1</v></c></row>' * 20_000),
        "cells up to row",
    ),
    "empty column.xlsx": (lambda: with_rows('<row><c r="XFD1" s="1"/></row>' * 10_000), None),
    "string.xlsx": (shared_string, "cells up to row"),
    "cells.xlsx": (lambda: with_rows(f"<row>{'<c/>' * 5_000_000}</row>"), "decompresses to more"),
    "styles.xlsx": (
        lambda: zipped(with_part("xl/styles.xml", "</cellXfs>", "<xf/>" * 600_000 + "</cellXfs>")),
        "more values than the limit",
    ),
    "repeats.parquet": (
        lambda: as_parquet(
            {"from": ["p"] * 9999, "to": pa.DictionaryArray.from_arrays([0] * 9999, [LONG])}
        ),
        "decompresses to more",
    ),
    "title.csv": (lambda: f"from,to,{'1/' * 100_000}!\np,q,x\n", None),
    "wide.parquet": (
        lambda: as_parquet({name: ["p"] for name in ["from", "to", *each("c@ ", 3000).split()]}),
        "further columns",
    ),
    "wide nodes.csv": (lambda: f"id,{each('c@', 999, ',')}\n" + each("n@\n", 19_000), "limit"),
    "bzip2.xlsx": (lambda: zipped(WORKBOOK, zipfile.ZIP_BZIP2), "that Excel does not use"),
}
