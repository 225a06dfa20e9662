"""The file of `suggest --candidates`, as spreadsheets and people write it."""

import unicodedata

import pytest

import tecc_db
from tecc_db.files.candidates import read_candidate_rows


@pytest.fixture
def read(tmp_path):
    def read_text(content):
        path = tmp_path / "quotes.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_candidate_rows(path)

    return read_text


def priced(costs, delimiter=","):
    rows = [("source", "target", "cost"), *(("x", "y", f'"{cost}"') for cost in costs)]
    return "\n".join(map(delimiter.join, rows))


@pytest.mark.parametrize(
    ("costs", "delimiter", "expected"),
    [
        (["12.345", "900", "1e3"], ",", [12.345, 900, 1000]),
        (["$4,200.50", "$1,500", "$900"], ",", [4200.5, 1500, 900]),
        (["1,500", "1,200,000"], ",", [1500, 1_200_000]),
        (["1.500", "4.200,5 €"], ";", [1500, 4200.5]),
        (["1.500", "2.5"], ";", [1.5, 2.5]),
        (["4\u00a0200,5", "0,125", "1,500"], ";", [4200.5, 0.125, 1.5]),
        (["4'200.50"], ";", [4200.5]),
        (["NOK 4 200", "950,50 NOK"], ";", [4200, 950.5]),
    ],
)
def test_the_whole_column_settles_the_decimal_mark(read, costs, delimiter, expected):
    rows = read(priced(costs, delimiter))
    assert (rows.costs, rows.warnings) == (expected, [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (priced(["900", "4.200"], ";"), "line 3 is '4.200'. It could be 4.2 or 4200"),
        (priced(["900", "4,200"]), "line 3 is '4,200'. It could be 4.2 or 4200"),
        (priced(["1,5", "2.5"]), "line 3 is '2.5'. Use the same decimal mark"),
        (priced(["$5", "5 €"]), "one currency"),
        (priced(["5 USD", "5 EUR"]), "one currency"),
        (priced(["5 MIO"]), "line 2 is '5 MIO'"),
        ("source,target,cost_eur,cost_usd\nx,y,1,2", "could be 'cost_eur', 'cost_usd'"),
        (priced(["1e999"]), "line 2 is '1e999'"),
        (priced(["$"]), "cost on line 2"),
        ('source,target,risk_groups\nx,y,"duct 7\nx,z,\n', "line 2 has a quote that is not closed"),
        ("source,target,cost,Cost\nx,y,1,2", "several columns are called 'cost'"),
        ("source,target,cost\nx,y,1\nTotal,,1", "line 3 does not fit the header: 'Total,,1'"),
        ("a,b\nb,c", "no line names the columns"),
        ("", "no line names the columns"),
        (b"PK\x03\x04\0\0", "Save it as CSV"),
        (b"source,target\nx,\0y", r"is not text\. Save it as UTF-8\.$"),
    ],
)
def test_what_could_be_misread_is_refused(read, content, message):
    with pytest.raises(tecc_db.InputError, match=message):
        read(content)


def test_columns_have_the_names_that_they_have_in_a_topology_file(read):
    rows = read('sep=;\nQuotes\nDevice A;Device B;SRLG;Cost\nx;y;"duct 7, duct 8";3')
    assert rows == (["x"], ["y"], [3], [["duct 7", "duct 8"]], [])


@pytest.mark.parametrize("title", ["Cost (EUR)", "cost_usd", "Costs in €", "Cost [$]"])
def test_the_title_of_the_costs_may_name_a_currency(read, title):
    rows = read(f"source,target,{title}\nx,y,4200")
    assert (rows.costs, rows.warnings) == ([4200], [])


def test_a_column_that_only_sounds_like_costs_is_not_read(read):
    assert read("source,target,cost_eur,cost\nx,y,1,2").costs == [2]
    rows = read("source,target,cost centre\nx,y,4200")
    assert rows.costs == [1] and "Every link costs 1" in rows.warnings[0]


def test_a_header_alone_is_warned_of(read):
    assert "no link below the header" in read("source,target,cost\n").warnings[0]


def test_a_row_without_a_price_among_priced_ones_is_warned_of(read):
    rows = read(priced(["4200", "", "900"]))
    assert rows.costs == [4200, 1, 900]
    assert rows.warnings[0].startswith("1 row has no cost, first on line 3")
    assert read(priced(["", ""])).warnings == []


@pytest.mark.parametrize(("stored", "typed"), [("NFC", "NFD"), ("NFD", "NFC")])
def test_a_node_is_found_however_its_accents_are_encoded(tmp_path, stored, typed):
    links, quotes = tmp_path / "links.csv", tmp_path / "quotes.csv"
    links.write_bytes(unicodedata.normalize(stored, "source,target\nZürich,Bern").encode())
    quotes.write_bytes(unicodedata.normalize(typed, "source,target\nZürich,Bern").encode())
    (link,) = tecc_db.read(links).suggest(1, candidates=quotes).links
    assert {link.source.key, link.target.key} == {unicodedata.normalize(stored, "Zürich"), "Bern"}
