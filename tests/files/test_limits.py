import gzip
import random

import pytest

from tecc_db.errors import InputError
from tecc_db.files import limits
from tests.files.reading import links, read_topology

EDGE = '<edge source="p" target="q">{}</edge>'
GRAPHML = f"<graphml><graph>\n{EDGE}</graph></graphml>"
WITH_A_NOTE = {
    "csv": "from,to,note\np,q,{}\n",
    "graphml": GRAPHML.format('<data key="note">{}</data>'),
    "gml": 'graph [\nedge [ source "p" target "q" note "{}" ] ]',
    "json": '[\n{{"source": "p", "target": "q", "note": "{}"}}]',
}
NESTED = {
    "graphml": lambda depth: GRAPHML.format("<a>" * depth + "</a>" * depth),
    "gml": lambda depth: f"graph [\nedge [ source p target q {'a [ ' * depth}{'] ' * depth}] ]",
    "json": lambda depth: f'[\n{{"from": "p", "to": "q", "a": {"[" * depth}{"]" * depth}}}]',
}


def test_a_file_that_is_too_large_is_not_read(tmp_path):
    path = tmp_path / "sparse.csv"
    with path.open("wb") as stream:
        stream.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 1,024 MiB"):
        read_topology(path)


def test_the_decompressed_size_is_limited(read):
    assert "more than 32 MiB" in read.refusal(gzip.compress(b"p,q\n" * 2**18) * 4000)


def test_damaged_gzip(read):
    assert "gzip data is damaged" in read.refusal(gzip.compress(b"from,to\np,q\n")[:-6])


@pytest.mark.parametrize("kind", WITH_A_NOTE)
def test_field_length(read, kind):
    template, name = WITH_A_NOTE[kind], f"net.{kind}"
    assert links(read(template.format("é" * limits.MAX_FIELD_LENGTH), name)) == [("p", "q")]
    message = read.refusal(template.format("x" * (limits.MAX_FIELD_LENGTH + 1)), name)
    assert "line 2 has a field longer than the limit of 1,000,000" in message


def test_columns(read):
    assert "line 2 has more columns than the limit" in read.refusal("from,to\n" + "p," * 16_384)


def test_key_length(read):
    assert len(read(f"from,to\np,{'é' * 1000}\n").targets[0].as_py()) == 1000
    assert "line 2 has a key longer than the limit" in read.refusal(f"from,to\np,{'x' * 1001}\n")


@pytest.mark.parametrize("kind", NESTED)
def test_nesting(read, kind):
    assert links(read(NESTED[kind](90), f"net.{kind}")) == [("p", "q")]
    for depth in (101, 100_000):
        assert "line 2 is nested deeper" in read.refusal(NESTED[kind](depth), f"net.{kind}")


def test_brackets_in_json_strings_are_no_nesting(read):
    assert links(read(WITH_A_NOTE["json"].format('\\"' + "[" * 200), "net.json")) == [("p", "q")]


def test_entities_are_not_expanded(read, tmp_path):
    outside = tmp_path / "outside.dtd"
    outside.write_text('<!ENTITY e "q">')
    body = GRAPHML.format("")
    for doctype in [
        '[<!ENTITY e "q">]',
        f'SYSTEM "{outside}"',
        f'[<!ENTITY e SYSTEM "{outside}">]',
    ]:
        content = f"<!DOCTYPE graphml {doctype}>" + body.replace('"q"', '"&e;"')
        assert "XML entity, which is not expanded" in read.refusal(content, "net.graphml")
    assert links(read(f'<!DOCTYPE graphml SYSTEM "{outside}">{body}', "net.xml")) == [("p", "q")]


def test_paths_and_formats_that_do_not_exist(tmp_path):
    for path in (tmp_path / "missing.csv", tmp_path):
        with pytest.raises(InputError, match="cannot be read"):
            read_topology(path)
    with pytest.raises(InputError, match="Did you mean 'graphml'"):
        read_topology(tmp_path, format="graphxml")


SAMPLES = {
    **{kind: template.format("x") for kind, template in WITH_A_NOTE.items()},
    "txt": "# links\np q 1\nq r 2\n",
    "nodes.json": '{"nodes": [{"id": 1, "pos": [1, 2]}], "links": [{"source": 1, "target": 1}]}',
    "nodes.gml": 'graph [ node [ id 1 label "p" pos 1 pos 2 ] edge [ source 1 target 1 ] ]',
}


@pytest.mark.parametrize("kind", SAMPLES)
def test_random_damage_gives_a_result_or_a_message(read, kind):
    rng = random.Random(kind)
    outcomes = set()
    for _ in range(150):
        content = bytearray(SAMPLES[kind].encode())
        for _ in range(rng.randrange(1, 4)):
            start = rng.randrange(len(content))
            content[start : start + rng.randrange(4)] = rng.choices(b'"[]{}<>,#\n\t 1\xff', k=1)
        try:
            topology = read(bytes(content), f"net.{kind}")
        except InputError:
            outcomes.add("refused")
        else:
            assert len(topology.sources) == len(topology.targets)
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
