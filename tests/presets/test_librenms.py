import random
import secrets
from collections import Counter

import pytest
from sqlalchemy import make_url

from tests.presets.fixtures import Discovery, connect, load_librenms, ring_with_spur
from tests.presets.reading import Graph, attributes_of, graph_of, omissions_of, read_rows


def test_rows_pair_into_links_and_device_zero_is_no_node(read_discovery):
    network = ring_with_spur()
    network.locations.append({"id": 1, "lng": 13.5, "lat": -52.25})
    network.device("a", location_id=1)
    network.device("ups", type="power")
    assert read_discovery(network) == Graph(
        links={
            "1.1-2.2": (1, 2, "a to-b <-> b to-a", []),
            "2.3-3.4": (2, 3, "b to-c <-> c to-b", []),
            "1.6-3.5": (1, 3, "a to-c <-> c to-a", []),
            "3.7-4.8": (3, 4, "c to-d <-> d to-c", []),
        },
        nodes={
            1: ("a", 13.5, -52.25),
            2: ("b", None, None),
            3: ("c", None, None),
            4: ("d", None, None),
        },
        warnings=[
            "Left out, because LibreNMS does not monitor them: "
            "the neighbours of a phone and 1 more."
        ],
    )


# A report is "port>port", or "port?port" where LibreNMS has not found the far port.
@pytest.mark.parametrize(
    ("reports", "links"),
    [
        ("a1>b1 b1>a1 a2>b2 b2>a2", ["a 1 <-> b 1", "a 2 <-> b 2"]),
        ("a1>b1 b2>a2", ["a 1 <-> b 1"]),
        ("a1>b1 a2>b2 b3>a3", ["a 1 <-> b 1", "a 2 <-> b 2"]),
        ("aLAG>b1 aLAG>b2", ["a <-> b"]),
        ("a1>b1 b1?a1 a1?b1", ["a 1 <-> b 1"]),
        ("a1>b1 b2?a2", ["a 1 <-> b 1"]),
        ("a1?b1 b1?a1", ["a 1 <-> b 1"]),
        ("a1?b1 b2?a2", ["a 1 <-> b 1"]),
        ("a1?b1 b1?a1 b2?a2", ["a 1 <-> b 1", "a 2 <-> b 2"]),
        ("a1>b1 a1>b2", ["a 1 <-> b 1"]),
        ("a1>b1 a2>b1", ["a 1 <-> b 1"]),
        ("a1?b1 a2?b1", ["a 1 <-> b 1"]),
        ("a1>bLAG b1>aLAG", ["a 1 <-> b LAG"]),
        ("a1>b1 aLAG>bLAG", ["a 1 <-> b 1"]),
        ("aLAG>bLAG bLAG>aLAG", ["a <-> b"]),
        ("a1>a2", []),
    ],
)
def test_no_cable_is_counted_twice(read_discovery, reports, links):
    network = Discovery()
    for device in "ab":
        network.port(f"{device} LAG", ifType="ieee8023adLag")
    for report in reports.split():
        near, far = (f"{end[0]} {end[1:]}" for end in report.replace("?", ">").split(">"))
        network.hears(near, far, **({"remote_port_id": 0} if "?" in report else {}))
    assert sorted(link[2] for link in read_discovery(network).links.values()) == links


def test_what_is_down_or_no_data_cable_is_left_out(read_discovery):
    network = Discovery()
    for device in "bcdefghi":
        network.cable(f"a {device}", f"{device} up", active=device != "b")
    network.port("c up", ifOperStatus="down")
    network.port("a d", deleted=1)
    network.device("e", status=0)
    network.device("f", disabled=1)
    network.port("g up", ifType="tunnel")
    network.hears("a gone", "h gone", local_port_id=999)
    network.hears("oob 1", "a Mgmt0", remote_port_id=None)
    network.hears("i fxp0", "oob 2")
    graph = read_discovery(network)
    assert graph.pairs == [("a", "h", []), ("a", "i", [])]
    assert graph.names == list("abcdeghi")
    assert graph.warnings == [
        "Left out, because a device is down or disabled: the neighbours of a e and 3 more.",
        "Left out, because a port is down or gone: the neighbours of a and 6 more.",
        "Left out, because a tunnel is no cable: the neighbours of a g and 1 more.",
        "Left out, because an end is a management port: the neighbours of i fxp0 and 1 more.",
    ]


def test_a_network_device_stays_after_its_reports_have_gone(discovery_rows):
    network = ring_with_spur()
    network.device("switch", status=0, type="network")
    network.device("printer", status=0, type="printer")
    network.device("idle", type="network")
    network.device("wall", type="firewall")
    network.device("retired", status=0, disabled=1, type="network")
    rows = discovery_rows(network)
    assert graph_of(rows).names == [*"abcd", "idle", "switch"]
    assert "count as cut off: idle." in rows.warnings[-1]
    assert omissions_of(rows) == {
        "LibreNMS does not monitor them": [f"the neighbours of {name} phone" for name in "ad"],
        "it has no monitored neighbour": ["printer"],
        "it may forward, but has no monitored neighbour": ["wall"],
        "it is disabled": ["retired"],
    }


def test_no_management_port_is_a_second_uplink(read_discovery):
    ports = ["MEth0/0/1", "oobm", "re0:mgmt-0", "M-GigabitEthernet0/0/0", "Ma1", "em0", "eth0"]
    network = Discovery()
    network.device("core")
    for number, port in enumerate([*ports, "Gi0/0"]):
        network.cable(f"s{number} Gi1/0/1", f"core Gi1/0/{number}")
        network.cable(f"s{number} {port}", f"core Gi2/0/{number}")
    assert read_discovery(network).pairs == [("core", f"s{number}", []) for number in range(8)]


def test_ids_are_of_the_ports_that_a_report_has_found(read_discovery):
    network = Discovery()
    for near, far in [
        ("a 1", "b 1"),
        ("b 1", "a 1"),
        ("b 2", "a 2"),
        ("a 3", "c 1"),
        ("c 1", "a 3"),
    ]:
        network.hears(near, far, remote_port_id=None)
    network.port("c LAG", ifType="ieee8023adLag")
    network.hears("c LAG", "b 9")
    ids = ["1.0-2.2", "1.0-2.3", "1.5-3.0", "2.0-3.0"]
    assert sorted(read_discovery(network).links) == ids


def test_wrong_far_ports_add_no_link(read_discovery):
    rng = random.Random(20)
    network, laid = Discovery(), Counter()
    for number in range(60):
        a, b = rng.sample("abcdefghij", 2)
        laid[frozenset(a + b)] += 1
        for near, far in ((a, b), (b, a)):
            network.hears(f"{near} p{number}", f"{far} {rng.choice('pq')}{number}")
    assert Counter(frozenset(pair[:2]) for pair in read_discovery(network).pairs) == laid


def test_attributes_and_where(discovery_rows):
    network = ring_with_spur()
    network.locations.append({"id": 1, "location": "Hall 1"})
    network.device("a", location_id=1, type="network", os="junos")
    network.device("d", status=0, type="")
    network.groups = {"edge": "ab", "core": "a"}
    rows = discovery_rows(network, where="name LIKE 'a %'")
    assert graph_of(rows).pairs == [("a", "b", []), ("a", "c", [])]
    assert attributes_of(rows) == {
        "a": {
            "status": "up",
            "site": "Hall 1",
            "role": "network",
            "os": "junos",
            "tag": ["core", "edge"],
        },
        "b": {"status": "up", "tag": ["edge"]},
        "c": {"status": "up"},
        "d": {"status": "down"},
    }


def test_links_through_one_port_fail_together(read_discovery):
    network = Discovery()
    network.cable('ä "1"', "b 1")
    network.cable('ä "1"', "c 1")
    network.cable("b 1", "c 1", remote_port_id=None)
    network.cable("ä 2", "b 2")
    a, b, c = 'port #1 (ä "1")', "port #2 (b 1)", "port #3 (c 1)"
    graph = read_discovery(network)
    assert graph.pairs == [
        ("b", "c", [b, c]),
        ("ä", "b", []),
        ("ä", "b", [a, b]),
        ("ä", "c", [a, c]),
    ]
    assert graph.warnings == [
        "Several neighbours on one port, so its links form a risk group and whatever joins them "
        f"is not in the graph: {a} and 2 more."
    ]


def test_random_reports_give_back_the_cables_in_any_row_order(read_discovery):
    rng = random.Random(6)
    network, laid = Discovery(), Counter()
    for number in range(200):
        a, b = (f"{device} p{number}" for device in rng.sample("abcdefghij", 2))
        laid[frozenset(a[0] + b[0])] += 1
        network.hears(a, b)
        network.hears(b, a, remote_port_id=None)
        for _ in range(rng.randrange(4)):
            unresolved = rng.choice([{}, {"remote_port_id": None}, {"remote_port_id": 0}])
            network.hears(*rng.sample([a, b], 2), protocol="cdp", **unresolved)
    graph = read_discovery(network)
    assert Counter(frozenset(pair[:2]) for pair in graph.pairs) == laid
    rng.shuffle(network.links)
    assert read_discovery(network) == graph


@pytest.mark.parametrize("kind", ["mariadb", "mysql8"])
def test_a_user_who_may_read_only_some_columns_gets_the_graph_and_a_warning(servers, kind):
    url, user = servers(kind).fresh_url(), f"reader_{secrets.token_hex(4)}"
    load_librenms(url, ring_with_spur())
    columns = "(device_id, hostname, location_id, status, disabled)"
    with connect(url) as connection:
        connection.exec_driver_sql(f"CREATE USER {user} IDENTIFIED BY '{user}'")
        for what in (f"{columns} ON devices", "ON links", "ON locations", "ON ports"):
            connection.exec_driver_sql(f"GRANT SELECT {what} TO {user}")
    rows = read_rows(make_url(url).set(username=user, password=user), "librenms")
    assert graph_of(rows).links == graph_of(read_rows(url, "librenms")).links
    assert (len(rows.sources), list(rows.node_attributes)) == (4, ["status", "site"])
    assert "device_group_device, device_groups, devices.os, devices.type." in rows.warnings[-1]
