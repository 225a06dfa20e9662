"""The options that choose among a file's rows and columns, and several files as one network."""

import json

import openpyxl
import pytest

import tecc_db
from tecc_db import InputError
from tecc_db.cli import main
from tests.files.reading import read_rows

TABLE = """id,source,target,closed,flag,cost,Line Use,code
1,a,b,True,1,10,Main,007
2,b,c,False,0,9,main,7
3,c,d,TRUE,1.0,-1,spare,x
4,d,a,yes,0,n/a,,
"""


@pytest.fixture
def write(tmp_path):
    def write(text, name="links.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("condition", "ids"),
    [
        ("closed = 'True'", "134"),
        ("closed = true", "134"),
        ("closed", "134"),
        ("NOT closed", "2"),
        ("closed != false", "134"),
        ("closed IS FALSE", "2"),
        ("flag = 1", "13"),
        ("flag = '1';", "13"),
        ("flag = 'true'", "13"),
        ("cost > 0", "12"),
        ("cost > 9", "1"),
        ("cost BETWEEN -1 AND 9.5", "23"),
        ("cost * 2 < 19 OR cost IS NULL", "234"),
        ("\"line use\" IN ('main') -- a comment", "12"),
        ("code LIKE '00%'", "1"),
        ("source < target AND id <> 1", "23"),
        ("1 = 1", "1234"),
        ("closed = 'yes' AND id != 't'", "134"),
    ],
)
def test_where_means_what_its_writer_means(write, condition, ids):
    assert "".join(read_rows(write(TABLE), where=condition).link_handles.to_pylist()) == ids


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("clsoed = 1", "no column 'clsoed' for --where. Did you mean 'closed'"),
        ("\"clsoed\" != 'x'", "no column 'clsoed'"),
        ("code > 5", "takes 'code' for a number, but it holds 'x'"),
        ("cost > 100", "no row meets --where"),
        ("cost >", "no condition on a row"),
        ("cost > (SELECT min(cost) FROM links)", "no condition on a row"),
        ("count(*) > 0", "no condition on a row"),
        ("1); DROP TABLE links; --", "no condition on a row"),
    ],
)
def test_a_condition_that_cannot_be_judged_is_refused(write, condition, message):
    with pytest.raises(InputError, match=message):
        read_rows(write(TABLE), where=condition)


def test_what_a_condition_leaves_out_is_said(write):
    rows = read_rows(write(TABLE), where="\"Line Use\" != 'spare'")
    assert dict(rows.omissions) == {
        "it does not meet --where": ("line 4", "line 5"),
    }
    assert "1 row because of an empty cell, as on line 5" in rows.warnings[0]


def test_a_node_outside_a_chosen_region_is_no_node(write):
    rows = read_rows(write("from,to,region\na,b,north\nb,d,south"), where="region = 'north'")
    assert dict(rows.omissions)["none of its links meets --where"] == ("d",)


def test_risk_groups_come_from_every_column_that_is_named(write):
    path = write("source,target,duct,bridge\na,b,d1,\na,b,d2,\nb,c,d3,x;d1\nb,c,,x\n")
    network = tecc_db.read(path, risk_groups=["duct", "Bridge"])
    assert network.what_if(groups=["x"], anchors="a").cut_off == ["c"]
    assert network.what_if("b~c~2", groups=["d1"], anchors="a").cut_off == ["c"]
    with pytest.raises(InputError, match=r"no column 'brige' for --risk-groups\. Did you mean"):
        tecc_db.read(path, risk_groups=["duct", "brige"])


def test_an_ignored_column_has_no_role_and_raises_no_doubt(write):
    path = write("source,target,status,closed\na,b,up,True\na,b,planned,False\n")
    rows = read_rows(path, ignored_columns=["Status", "closed"])
    assert (len(rows.sources), rows.assumptions) == (2, ())
    for column, message in (("source", "is an end"), ("clsoed", "Did you mean 'closed'")):
        with pytest.raises(InputError, match=message):
            read_rows(path, ignored_columns=column)


@pytest.mark.parametrize(
    ("first", "second", "links", "bridges"),
    [
        ("source,target\na,b\nb,c\n", "from,to\nc,a\n", 3, 0),
        ("source,target\na,b\nb,c\n", "from,to\na,b\n", 2, 2),  # they overlap
        ("source,target\na,b\nb,c\n", "from,to\nb,a\n", 2, 2),
        ("source,target\na,b\n", "from,to\na,b\na,b\n", 2, 0),
        ("id,source,target\n1,a,b\n", "id,from,to\n2,a,b\n", 2, 0),  # ids tell them apart
        ("id,source,target\n1,a,b\n2,b,c\n", "id,from,to\n1,b,c\n", 2, 2),  # but not these
        ("id,source,target\n1,a,b\n", "id,from,to\n1,b,a\n", 1, 1),
        ("source,target\na,b\nb,c\n", "from,to,status\na,b,planned\n", 1, 1),
        (
            "device,port,neighbor,neighbor_port\na,e0,b,e1\na,e1,b,e2\n",
            "device,port,neighbor,neighbor_port\nb,e1,a,e0\nb,e5,c,e0\n",
            3,
            1,
        ),
    ],
)
def test_several_files_are_one_network_and_no_link_counts_twice(
    write, first, second, links, bridges
):
    paths = [write(first, "one.csv"), write(second, "two.csv")]
    for order in (paths, paths[::-1]):
        summary = tecc_db.read(order).summary
        assert (summary.links, summary.bridges) == (links, bridges)


def test_files_that_disagree_about_a_link_do_not_pass(write):
    rows = "source,target,status,srlg\na,b,{},{}\nb,c,up,y\nc,a,up,\n"
    paths = [write(rows.format("up", "x"), "one.csv"), write(rows.format("down", "y"), "two.csv")]
    network = tecc_db.read(paths)
    (dispute,) = [one for one in network._network().assumptions if one.blocks]
    assert "'status' on line 2 of" in dispute.message
    assert network.what_if(groups=["y"], anchors="a").cut_off == ["b"]


def test_sheets_and_files_on_the_command_line(write, tmp_path, capsys, monkeypatch):
    book = openpyxl.Workbook()
    for title, link in (("East", "ab"), ("West", "bc"), ("Old", "xy")):
        sheet = book.create_sheet(title)
        sheet.append(["source", "target"])
        sheet.append(list(link))
    book.save(tmp_path / "net.xlsx")
    write("source,target\na,b\nb,c\n", "one.csv"), write("source,target\nc,a\n", "two.csv")
    monkeypatch.chdir(tmp_path)

    def run(*words):
        assert main([*words, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    assert run("audit", "net.xlsx", "--sheet", "East", "--sheet", "West")["summary"]["links"] == 2
    assert run("audit", "one.csv", "two.csv")["summary"]["links"] == 3
    assert run("check", "one.csv", "a", "b", "--with-file", "two.csv")["connectivity"] == 2
    assert run("import", "one.csv", "two.csv", "net.db")["links"] == 3
    run("init", "store.db", "--from", "one.csv", "--with-file", "two.csv")
    monkeypatch.chdir("/")
    assert run("refresh", str(tmp_path / "store.db"))["links"] == 3


@pytest.mark.parametrize(
    ("column", "up", "down", "condition"),
    [
        ("closed", "True", "False", "closed = 'True'"),
        ("br_status", "1", "0", "br_status = 1"),
        ("cost", "5", "-1", "cost > 0"),
    ],
)
def test_a_node_whose_links_are_all_down_is_cut_off(write, column, up, down, condition):
    rows = [f"from,to,{column}", f"a,b,{up}", f"b,c,{up}", f"c,a,{up}", f"c,d,{down}"]
    network = tecc_db.read(write("\n".join(rows)), where=condition)
    assert network.what_if("a~b", anchors="a").already_cut_off == ["d"]
