import re
import shlex

import pyarrow as pa
import pytest

from tecc_db.cabling import suspect_columns
from tecc_db.model import keys
from tests.files.reading import read_rows

RING = ["a,b", "b,c", "c,d", "d,a", "a,c"]


@pytest.fixture
def read(tmp_path):
    def read(header, lines, **options):
        (path := tmp_path / "links.csv").write_text("\n".join([header, *lines]), encoding="utf-8")
        return read_rows(path, **options)

    return read


@pytest.fixture
def with_column(read):
    def with_column(name, values, **options):
        lines = [f"{link},{value}" for link, value in zip(RING, values.split("|"), strict=True)]
        return read(f"source,target,{name}", lines, **options)

    return with_column


def readings(rows):
    """For each doubt's kind, each reading as the links that are gone and those that are grouped."""

    def plain(reading):
        groups = {}
        if reading.shared_links is not None:
            pairs = zip(*(column.to_pylist() for column in reading[2:]), strict=True)
            for link, group in pairs:
                groups.setdefault(group, []).append(link)
        gone = [] if reading.gone is None else [" ".join(sorted(reading.gone.to_pylist()))]
        return "; ".join([*gone, *sorted("+".join(sorted(links)) for links in groups.values())])

    doubts = (doubt for doubt in rows.assumptions if doubt.worst_readings)
    return {doubt.kind: [*map(plain, doubt.worst_readings)] for doubt in doubts}


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("zq", "True|true|TRUE|True|False", ["a~c"]),
        ("zq", "0|0|0|0|1.0", ["a~c"]),
        ("zq", "x|x||x|x", ["c~d"]),
        ("zq", "no|yes|no|yes|no", ["b~c d~a"]),
        ("zq", "no|no|yes|no|yes", ["a~c c~d", "a~b b~c d~a"]),
        ("zq", "open|closed|closed|closed|closed", ["a~b"]),
        ("zq", "Established|Idle|Established|Established|Active", ["a~c b~c"]),
        ("zq", "FULL/DR|Full|full|EXSTART/DR|full", ["d~a"]),
        ("zq", "up|up|up||kaputt", ["a~c"]),
        ("zq", "down|down|down|down|red", ["a~b b~c c~d d~a"]),
        ("zq", "data|data|data|data|OOB", ["a~c"]),
        ("Leitungsstatus", "gut|gut|gut|alt|neu", ["a~c d~a"]),
        ("state", "up|up|up|up|wedged", ["a~c"]),
        ("planned", "no|no|no|no|2031", ["a~c", "a~b b~c c~d d~a"]),
        ("type", "cat6|cat6|cat6|cat6|Planned", ["a~c"]),
        (":TYPE", "CABLE|CABLE|CABLE|CABLE|FEEDS", ["a~c"]),
        ("outage_since", "|2030-01-02||2030-01-03|", ["b~c d~a"]),
        ("type", "CABLE|CABLE|CABLE|CABLE|SERVES", ["a~c"]),
        ("energised", "1|0|0|0|0", ["a~b", "a~c b~c c~d d~a"]),
        ("closed", "True|False|False|False|False", ["a~b", "a~c b~c c~d d~a"]),
        ("is_up", "1|1|1|1|2", ["a~c"]),
        ("in_service", "yes|yes|yes|yes|", ["a~c"]),
        ("State/PfxRcd", "7|7|7|7|Active", ["a~c"]),
        ("cost", "0.5|(1)|\u22122|0 km|10", ["b~c c~d d~a"]),
        ("switch_mode", "closed|closed|closed|closed|open", ["a~c"]),
        ("num_parallel", "1|1|1|1|0", ["a~c"]),
        ("igp_cost", "5|0|7|8|-1", ["a~c b~c"]),
    ],
)
def test_a_column_that_may_be_a_state(with_column, name, values, expected):
    assert readings(with_column(name, values)) == {"state": expected}


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("DuctID", "1|2|3|1|", "a~b+d~a"),
        ("fibre_route", "north|south|n/a|n/a|North", "a~b+a~c"),
        ("cables_used", "k1;k2|k2|k3|k4|k3", "a~b+b~c; a~c+c~d"),
        ("vlan", "10|10|20|30|40", "a~b+b~c"),
        ("zq", "10.0.0.0/24|10.0.0.0/24|10.0.1.0/31||", "a~b+b~c"),
        ("zq", "Duct 7|Duct 8|Duct 7|x|x", "a~b+c~d"),
    ],
)
def test_a_column_that_may_name_a_shared_thing(with_column, name, values, expected):
    assert readings(with_column(name, values)) == {"shared": [expected]}


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("speed", "1000|1000|0|100|100"),
        ("length_m", "1|1|0|1|0"),
        ("cable_length", "2|2|3|3|3"),
        ("sheath_type", "cat6|cat6|smf|smf|smf"),
        ("cable", "Cat6|Cat6|OM4 LC-LC 3m|OM4 LC-LC 3m|fibre"),
        ("cable_colour", "red|red|blue|red|red"),
        ("notes", "down|ok|planned|duct 1|duct 1"),
        ("duplex", "full|full|full|full|half"),
        ("key", "0|0|0|0|1"),
        ("cable_m", "2|2|3|3|3"),
        ("installed_by", "Ann|Ann|Bo|Ann|Cy"),
        ("dac_type", "active|active|active|passive|active"),
        ("fibre_count", "48|48|96|48|48"),
        ("router_model", "x|x|y|y|y"),
        ("product", "p|p|q|q|q"),
        ("closed", "true|true|true|true|true"),
        ("duct", "1|2|3|4|5"),
        ("last_state_change", "2030-01-01|2030-01-02|2030-01-02|2030-01-04|2030-01-05"),
        ("zq", "primary|backup|primary|primary|tertiary"),
    ],
)
def test_an_ordinary_column_is_only_listed(with_column, name, values):
    [assumption] = with_column(name, values).assumptions
    assert (assumption.kind, assumption.blocks) == ("unread_columns", False)
    assert not assumption.worst_readings
    assert repr(name) in assumption.message


def test_both_rows_of_a_link_share_its_fate_and_are_no_repeat(read):
    lines = ["a,b,1,10.0.0.0/31", "b,a,0,10.0.0.0/31", "b,c,1,", "c,a,1,"]
    assert readings(read("source,target,zq,subnet", lines)) == {"state": ["a~b b~a"]}


def test_any_row_of_a_cable_speaks_for_it(read):
    header = "source,source_port,target,target_port,zq,duct"
    lines = ["a,p1,b,p1,yes,", "b,p1,a,p1,no,", "a,p2,b,p2,yes,", "a,Po1,b,Po1,yes,d"]
    found = readings(read(header, lines))
    assert (found["state"], found["shared"]) == (["a~b"], ["a~b+a~b~2"])


@pytest.mark.parametrize(
    "name", ["vrf", "dot1q", "Strand No", "core", "lane", "wavelength", "protocol"]
)
def test_rows_that_differ_only_in_a_strand_or_a_vrf(read, name):
    lines = ["a,b,one,k1", "a,b,two,k1", "a,b,one,k2", "b,c,one,k3", "b,c,one,k4"]
    assert readings(read(f"source,target,{name},cable", lines))["one_cable"] == ["a~b+a~b~2"]


def test_ports_under_a_title_that_is_not_known(read):
    lines = ["a,b,Gi0/1", "a,b,GigabitEthernet0/1", "a,b,Gi0/2", "a,c,mgmt0"]
    assert readings(read("source,target,Anschluss", lines)) == {"ports": ["a~c; a~b+a~b~2"]}
    assert not read("source,target,Anschluss", lines, source_port="Anschluss").assumptions


def test_cables_on_their_own_ports_may_carry_any_vlans(read):
    lines = ["a,p1,b,p1,10", "a,p2,b,p2,20", "a,p3,c,p1,10"]
    assert not readings(read("source,source_port,target,target_port,vlan", lines))


def test_tunnels_over_no_listed_cable_may_share_one(read):
    header = "source,source_port,target,target_port,risk_groups"
    lines = ["h,p1,i,p1,", "s,Tunnel0,h,Tunnel0,{}", "s,Tunnel1,i,Tunnel0,{}"]
    unnamed = read(header, [line.format("") for line in lines])
    assert readings(unnamed) == {"tunnels": ["s~h+s~i"]}
    assert not readings(read(header, [line.format(n) for n, line in enumerate(lines)]))


def test_two_doubts_are_also_tried_together(read):
    lines = [f"{link},{int(n != 4)},{int(n != 0)}" for n, link in enumerate(RING)]
    assert readings(read("source,target,zq,qz", lines))["doubts_together"] == ["a~b a~c"]


def test_with_all_rows_a_status_is_a_doubt(with_column):
    rows = with_column("status", "up|up|up|up|planned", all_rows=True)
    assert readings(rows) == {"state": ["a~c"]}


def test_the_advice_settles_the_doubt(with_column):
    [doubt] = with_column("Duct No", "1|1|2|3|4").assumptions
    advice = dict(shlex.split(found) for found in re.findall(r"--[\w-]+ '[^']*'", doubt.message))
    assert advice == {"--risk-groups": "Duct No", "--ignore-column": "Duct No"}
    assert not with_column("Duct No", "1|1|2|3|4", risk_groups="Duct No").assumptions
    assert not with_column("Duct No", "1|1|2|3|4", ignored_columns="Duct No").assumptions


def test_where_settles_the_state_of_a_column_that_it_names_and_nothing_else(with_column):
    states = "open|closed|closed|closed|shut"
    assert not readings(with_column("valve", states, where="valve <> 'shut'"))
    assert readings(with_column("valve", states, where="source <> 'valve'"))
    assert readings(with_column("duct", "1|1|2|3|4", where="duct <> '4'"))


@pytest.mark.parametrize("options", [{}, {"id": ""}])
def test_no_way_of_reading_a_repeated_cable_id_makes_two_cables_of_it(read, options):
    rows = read("cable_id,source,target", ["k1,a,b", "k1,a,b", "k2,b,c"], **options)
    if options:
        assert readings(rows) == {"shared": ["a~b+a~b~2"]}
    else:
        assert rows.link_handles.to_pylist() == ["k1", "k1~2", "k2"]
        assert rows.link_details["risk_groups"].to_pylist() == [*['["cable k1"]'] * 2, None]


def test_columns_to_watch():
    columns = {"closed": "tt", "duct": "12", "zq": "11", "notes": "tf", "bytes": "79"}
    unread = {name: pa.array(list(values), keys.TEXT) for name, values in columns.items()}
    assert suspect_columns(unread) == ["closed", "duct", "zq"]


def test_each_row_is_in_its_link_or_left_out_with_a_reason(read):
    lines = ["a,p1,x,front1", "x,rear1,b,p1", "b,p1,a,p1", "a,Po1,b,Po1", "a,p2,b,p2"]
    lines += ["a,mgmt0,x,front2", "x,rear2,b,p3"]
    provenance = read("source,source_port,target,target_port", lines).provenance
    assert sorted(provenance.rows_of_links.to_pylist()) == [[0, 1, 2], [4]]
    assert {reason: rows.tolist() for reason, rows in provenance.left_out} == {
        "it is a management link": [5, 6],
        "it is a bundle of cables that are listed themselves": [3],
    }


def test_netboxs_export_of_cables_raises_no_doubt(read):
    header = (
        "ID,Label,Termination A,Termination B,Device A,Device B,Rack A,Rack B,Location A,"
        "Location B,Site A,Site B,Status,Type,Profile,Tenant,Tenant Group,Length,Color,"
        "Description,Comments,Tags,Created,Last updated"
    )
    row = "{0},,Gi0/{0},Gi1/{0},{1},r,r,l,l,s,s,Connected,{2},,Management,,{3},f44336,,down,oob,x,y"
    lines = [row.format(n, link, ["CAT6", ""][n % 2], n % 2) for n, link in enumerate(RING)]
    assert [assumption.kind for assumption in read(header, lines).assumptions] == ["unread_columns"]
