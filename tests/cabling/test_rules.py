import random
from collections import Counter
from dataclasses import replace

import pyarrow as pa
import pytest

from tecc_db.cabling import links_of, why_no_traffic
from tecc_db.model import keys
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows
from tests.cabling.wiring import PORTS, graph, groups, rows_of, wired
from tests.seeded import cases

MAC, OTHER_MAC = "00:1b:54:aa:00:01", "001b.54bb.0002"
TYPED = "source,source_type,source_port,target,target_type,target_port"

CASES = {
    "by both ends": ("a,p1,b,p2|b,p2,a,p1", "a-b"),
    "twice by one end": ("a,p1,b,p2|a,p1,b,p2", "a-b"),
    "two cables": ("a,p1,b,p1|a,p2,b,p2", "a-b a-b"),
    "two cables, one from each end": ("a,p1,b,p1|b,p2,a,p2", "a-b a-b"),
    "two cables of different speeds": ("a,Gi0/1,b,Gi0/1|b,Te0/1,a,Te0/1", "a-b a-b"),
    "abbreviations": ("a,GigabitEthernet0/1,b,gi 0/2|b,Gig0/2,a,GI0/1", "a-b"),
    "abbreviations from one end": ("a,TenGigE0/1,b,Eth1/2|a,Te0/1,b,Ethernet1/2", "a-b"),
    "a lab's short form": ("a,e1-1,b,e1-2|a,ethernet-1/1,b,ethernet-1/2", "a-b"),
    "an address for a port": (f"a,p1,b,{MAC}|b,p2,a,p1", "a-b"),
    "addresses both ways": (f"a,p1,b,{MAC}|b,p2,a,{OTHER_MAC}", "a-b"),
    "the chassis's address": (
        f"a,p1,b,{MAC}|a,p2,b,{MAC}|b,p1,a,{OTHER_MAC}|b,p2,a,{OTHER_MAC}",
        "a-b a-b",
    ),
    "an ifIndex": ("a,ge-0/0/0,b,526|b,ge-0/0/1,a,513", "a-b"),
    "a description": ("a,xe-0/0/0,b,to a1|b,xe-0/0/1,a,to b1", "a-b"),
    "no far port": ("a,p1,b,|b,p2,a,|b,p3,a,", "a-b a-b"),
    "subinterfaces": ("a,p1.20,b,p1.20|a,p1.30,b,p1.30|b,p1.40.7,a,p1.40.7", "a-b"),
    "units": ("a,ge-0/0/0.0,b,ge-0/0/1|a,ge-0/0/0,b,ge-0/0/1.0", "a-b"),
    "subinterfaces of a number": ("a,1,b,1|a,1.20,b,1.20", "a-b"),
    "subinterfaces as Linux lists them": ("a,eth1@if7,b,eth1|a,v20@eth1,b,eth1.20@eth1", "a-b"),
    "aliases": ("a,eth1,b,enp3s0|a,eth1:0,b,enp3s0:vip", "a-b"),
    "two ports with a peer's index": ("a,eth1@if7,b,p1|a,eth2@if7,b,p2", "a-b a-b"),
    "VLANs after a colon": ("a,1/1/1:10,b,1/1/c2/1:10|a,1/1/1:20.5,b,1/1/c2/1:20.5", "a-b"),
    "slots before a colon": ("a,1:49,b,2:49|a,1:50,b,2:50", "a-b a-b"),
    "a host's bridges": ("a,eth1,b,eth1|a,br0,b,br0|a,vmbr1,b,vmbr1|a,br-lan,b,br-lan", "a-b"),
    "RouterOS": ("a,ether1,b,ether1|a,bonding1,b,bonding1|a,wireguard1,b,gre-tunnel1", "a-b"),
    "Comware": (
        "a,GE1/0/1,b,GE1/0/1|a,Bridge-Aggregation1,b,Bridge-Aggregation1"
        "|a,Vlan-interface9,b,Vlan-interface9",
        "a-b",
    ),
    "VPNs": ("a,p1,b,p1|a,ipsec1,b,ipsec1|a,ovpns1,b,ovpnc1|a,vtun0,b,vtun0", "a-b"),
    "a routing engine's management": ("a,p1,b,p1|a,re0:mgmt-0,b,re1:mgmt-0", "a-b"),
    "ports with dots": ("a,1.1,b,port1.0.1|a,1.2,b,port1.0.2", "a-b a-b"),
    "breakout lanes": ("a,et-0/0/0:0,b,p1|a,et-0/0/0:1,b,p2", "a-b a-b"),
    "two strands": ("a,Te0/1 Tx,b,Te0/3 Rx|a,Te0/1-RX,b,Te0/3 (TX)", "a-b"),
    "a bundle that lost a peer": ("a,p1,b,p1|a,bond0,b,Po5|a,bond0,c,Po5", "a-b c"),
    "a bundle to two peers": ("a,bond0,b,Po5|a,bond0,c,Po5", "a-b a-c"),
    "tunnels by any name": (
        "a,p1,b,p1|a,l2tp-out1,b,<l2tp-a>|a,wg-office,b,tun0|a,to-b-vpn,b,gre_a",
        "a-b",
    ),
    "heartbeats": ("a,p1,b,p1|a,ha1-a,b,ha1-a|a,HA2,b,HA2|a,hsci,c,Heartbeat 1", "a-b c"),
    "a stack's power": ("a,StackPort1,b,StackPort2|a,Stack-Power 1,b,StackPower2", "a-b"),
    "management beside slots": (
        "a,Gi1/0/1,b,Gi1/0/1|a,Gi0/0,b,Gi1/0/2|a,eth0,b,Gi1/0/3|a,em0,b,Gi1/0/4|a,Fa0,b,Gi1/0/5",
        "a-b",
    ),
    "a router's first port": ("a,Gi0/0,b,Gi0/0|a,Gi0/1,b,Gi0/1", "a-b a-b"),
    "multiplexers": (
        "a,p1,x,CH21|b,p1,x,Ch 22|x,COM,y,Line|c,p1,y,CH21|d,p1,y,channel22",
        "a-c b-d",
    ),
    "a multiplexer by its name": (
        "a,p1,mux1,1|b,p1,mux1,2|mux1,COM,mux2,COM|c,p1,mux2,1|d,p1,mux2,2",
        "a-c b-d",
    ),
    "a bundle beside its members": ("a,p1,b,p1|a,p2,b,p2|a,Po1,b,ae0|b,ae0.5,a,Po1.5", "a-b a-b"),
    "a bundle alone": ("a,Port-channel1,b,bond0|b,bond0,a,Po1", "a-b"),
    "a bundle with a name": ("a,p1,b,p1|a,bond-up,b,LAG A", "a-b"),
    "two bundles": ("a,Po1,b,Po1|a,Po2,b,Po2", "a-b a-b"),
    "members that hear a bundle": ("a,p1,b,ae0|a,p2,b,ae0", "a-b a-b"),
    "a VLAN beside a cable": ("a,p1,b,p1|a,Vlan10,b,Vlan10", "a-b"),
    "a tunnel over two cables": ("a,p1,b,p1|b,p2,c,p1|a,Tunnel0,c,Tu0", "a-b b-c"),
    "VLANs alone": ("a,Vlan10,b,Vlan10|a,Vlan20,b,Vlan20", "a-b"),
    "a row with no ports": ("a,p1,b,p1|a,,b,|b,,a,", "a-b"),
    "more rows than cables": ("a,p1,b,p1|a,,b,|a,,b,", "a-b a-b"),
    "no ports at all": ("a,,b,|b,,a,|a,,b,", "a-b a-b"),
    "a domain": ("a,p1,b.example.net,p1|b,p1,A.example.net.,p1", "a-b"),
    "a domain, heard one way": ("a,p1,b.example.net,p1|b,p2,c,p1", "a-b b-c"),
    "a serial number": ("a,p1,b(FOX1234ABCD),p1|b,p1,a,p1", "a-b"),
    "two domains": ("a,p1,b.x.net,p1|c,p1,b.y.net,p1|b,p2,d,p1", "a-b.x.net b-d b.y.net-c"),
    "a dot that is no domain": ("a,p1,b,p1|c,p1,b.two,p2", "a-b b.two-c"),
    "one port, two stories": ("b,p1,a,p1|b.x.net,p1,c,p1", "a-b b.x.net-c"),
    "a link between the two names": ("b,p1,b.x.net,p2", "b-b.x.net"),
    "a loop": ("b,p1,b.x.net,p2|b,p3,a,p1|a,p1,b.x.net,p3", "a-b b-b"),
    "addresses are not domains": ("10.0.0.1,p1,10.0.0.2,p1", "10.0.0.1-10.0.0.2"),
    "management": ("a,p1,b,p1|a,Ma1,o,p1|o,p2,b,fxp0.0|b,iDRAC,o,p3", "a-b"),
    "management, heard as an address": (f"a,p1,b,p1|a,mgmt0,o,{MAC}|o,p1,a,{OTHER_MAC}", "a-b"),
    "eth0 beside swp1": ("a,swp1,b,eth1|a,eth0,o,swp1|b,eth0,o,swp2", "a-b"),
    "eth0 beside Ethernet0": ("a,Ethernet0,b,p1|a,eth0,c,p1|c,p2,b,p2", "a-b b-c"),
    "a multi-gigabit port": ("a,mge-0/0/0,b,p1|a,MGE0/0/0,o,p1", "a-b"),
    "eth0 on a server": ("a,eth0,b,swp1|a,eth1,c,swp1|a,ipmi,b,swp2|b,swp9,c,swp9", "a-b a-c b-c"),
    "power and console": ("a,p1,b,p1|a,PSU1,s,1|b,PS 2,s,2|a,con0,t,1|b,Console,t,2", "a-b"),
    "placeholders": ("a,p1,b,p1|a,p2,Unknown,|b,p2,<none>,x|a,p3,N/A,|b,p3,-,|b,p4,NA,", "a-b"),
    "a device called NA": ("a,p1,NA,p1", "NA-a"),
    "a panel": ("a,p1,x,front1|b,p1,x,rear1|c,p1,x,Front 02|x,Rear Port 2,d,p1", "a-b c-d"),
    "a panel in short": ("a,p1,x,F1|b,p1,x,R1|c,p1,x,F2|x,R2,d,p1", "a-b c-d"),
    "only a placeholder": ("a,p1,b,p1|c,p1,unknown,", "a-b c"),
    "two panels": ("a,p1,x,front1|x,rear1,y,rear5|y,front5,b,p1", "a-b"),
    "a panel by its name": (
        "a,Gi0/1,PP-1,7|PP-1,7,b,Gi0/1|c,Gi0/1,PP-1,8|d,Gi0/1,PP-1,8",
        "a-b c-d",
    ),
    "a trunk": (
        "a,p1,x,front1|b,p1,x,front2|x,rear,y,rear|y,front1,c,p1|y,front2,d,p1",
        "a-c b-d",
    ),
    "a panel, listed from both ends": ("a,p1,x,front1|x,front1,a,p1|b,p1,x,rear1", "a-b"),
    "a panel beside what LLDP heard": ("a,p1,x,front1|b,p1,x,rear1|a,p1,b,p1", "a-b"),
    "a dead end": ("a,p1,x,front1|b,p1,x,rear2", "a b"),
    "management through a panel": ("a,p1,b,p1|a,mgmt0,x,front1|b,p2,x,rear1", "a-b"),
    "a switch with panel in its name": ("a,Gi0/1,panel-sw,Gi0/1", "a-panel-sw"),
    "a circuit": ("a,p1,,K7: Termination A|,K7: Termination Z,b,p1", "a-b"),
    "a circuit as a parent": ("a,p1,K7,Side A|b,p1,K7,Side Z", "a-b"),
    "a circuit behind a panel": ("a,p1,x,front1|x,rear1,K7,Side A|b,p1,K7,Side Z", "a-b"),
    "half a circuit": ("a,p1,b,p1|c,p1,,K7: Termination A", "a-b c"),
    "two circuits with one name": ("a,p1,,1: Termination A|b,p1,,1: Termination A", "a b"),
}


@pytest.mark.parametrize("case", CASES)
def test_the_links_are_the_cables_in_any_order(case):
    lines, expected = CASES[case]
    forward, backward = wired(lines), wired("|".join(reversed(lines.split("|"))))
    assert graph(forward) == graph(backward) == expected
    named = [
        sorted(zip(rows.link_handles.to_pylist(), map(str, rows.link_details["name"]), strict=True))
        for rows in (forward, backward)
    ]
    assert named[0] == named[1]


@pytest.mark.parametrize(
    ("column", "values", "expected"),
    [
        ("status", "Connected,Planned", "a-b"),
        ("Link Status", "in service,decommissioning", "a-b"),
        ("status", "up,down", "a-b c"),
        ("status", "active,geplant", "a-b c"),
        ("status", "aktiv,neu", "a-b b-c"),
        ("status", ",", "a-b b-c"),
        ("state", "OK,TX", "a-b b-c"),
        ("enabled", "true,false", "a-b c"),
        ("planned", "no,yes", "a-b"),
        ("disabled", "false,true", "a-b c"),
        ("is_down", "0,1", "a-b c"),
        ("down", "1,10", "a-b b-c"),
        ("removed", "no,yes", "a-b"),
        ("deleted_at", ",2024-03-01 10:00:00", "a-b"),
        ("Decommissioned On", "n/a,1 May 2024", "a-b"),
        ("deleted_at", "0000-00-00 00:00:00,0001-01-01", "a-b b-c"),
        ("date_removed", "1970-01-01T00:00:00Z,9999-12-31", "a-b b-c"),
        ("type", "cat6,power", "a-b"),
        ("type", "power,power", "a-b b-c"),
        ("purpose", "uplink,OOB", "a-b"),
        ("purpose", "peer-link,vPC peer-keepalive", "a-b c"),
        ("_type", "CABLE,LOCATED_IN", "a-b"),
    ],
)
def test_status_and_purpose_need_no_ports(column, values, expected):
    first, second = values.split(",")
    assert graph(wired(f"a,b,{first}|b,c,{second}", f"source,target,{column}")) == expected


@pytest.mark.parametrize("ports", [False, True])
@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("a,b,lldp|a,b,CDP", "a-b"),
        ("a,b,lldp|b,a,cdp", "a-b"),
        ("a,b,lldp|a,b,cdp|b,a,LLDP|b,a,CDPv2", "a-b"),
        ("a,b,lldp|a,b,lldp|a,b,cdp|b,c,cdp", "a-b a-b b-c"),
        ("a,b,ospf|a,b,isis|b,c,lldp|b,c,cdp", "a-b a-b b-c"),
    ],
)
def test_two_protocols_that_name_no_port_are_not_two_cables(lines, expected, ports):
    header, blanks = "source,target,protocol" + ",source_port,target_port" * ports, ",," * ports
    rows = [line + blanks for line in lines.split("|")]
    for order in (rows, rows[::-1]):
        assert graph(wired("|".join(order), header)) == expected


def test_two_protocols_are_one_cable_even_where_opposite_rows_are_not_merged():
    assert graph(wired("a,b,lldp|b,a,cdp", "source,target,protocol"), merge=False) == "a-b"


@pytest.mark.parametrize("kind", ["tunnel", "IPsec VPN", "gre"])
def test_a_tunnel_needs_no_ports_to_ride_on_cables(kind):
    header = "source,target,type"
    assert graph(wired(f"a,b,fibre|b,c,|a,c,{kind}|c,d,{kind}", header)) == "a-b b-c c-d"
    assert graph(wired(f"a,b,{kind}|a,b,{kind}", header)) == "a-b a-b"


@pytest.mark.parametrize(
    ("one", "other", "port"),
    [
        ("et-0/0/4:0", "et-0/0/4:1.0", "et-0/0/4"),
        ("swp3s0", "swp3s1", "swp3"),
        ("Ethernet1/9/1", "Eth1/9/2", "Eth1/9"),
        ("Ethernet49/1", "Ethernet49/2", "Ethernet49"),
        ("1/1/c2/1", "1/1/c2/2", "1/1/c2"),
        ("Te0/0/0/4/0", "Te0/0/0/4/1", "Te0/0/0/4"),
        ("qsfp28-1-1", "qsfp28-1-2", "qsfp28-1"),
        ("Vlan10", "Vlan10", "Vlan10"),
        ("Ethernet1/1/1", "Ethernet1/1/2", None),
        ("Ethernet1/1", "Ethernet1/2", None),
        ("Gi1/0/1", "Gi1/0/2", None),
        ("1:1", "1:2", None),
    ],
)
def test_the_lanes_of_a_port_and_the_peers_on_a_segment_fail_together(one, other, port):
    rows = wired(f"a,{one},b,,|a,{other},c,,", f"{PORTS},risk_groups")
    shared = [f"port a:{port}"] if port else []
    assert groups(rows) == {"a~b": shared, "a~c": shared}


def test_inventories_are_told_which_ports_carry_no_traffic():
    names = ["HA1-A", "peer-keepalive", "StackPower2", "StackPort1", "mgmt0", "hall1", "Gi0/1"]
    heartbeat, power = "it is a heartbeat link", "it is a stack's power cable"
    assert [*map(why_no_traffic, names)] == [heartbeat, heartbeat, power, None, None, None, None]


def test_a_status_that_is_not_understood_is_said():
    assert "'aktiv'" in wired("a,b,aktiv", "source,target,status").warnings[0]


def test_one_end_that_says_down_is_believed_and_a_replaced_cable_is_not():
    header = f"{PORTS},status"
    assert graph(wired("a,p1,b,p1,up|b,p1,a,p1,down", header)) == "a b"
    assert graph(wired("a,p1,b,p1,down|a,p1,b,p1,up|b,p1,a,p1,retired", header)) == "a-b"


def test_a_link_may_say_that_it_is_a_bundle():
    lines = "a,Gi0/1,b,Gi0/1,LAG|a,Gi0/2,b,Gi0/2,LAG|a,up,b,down,LAG|a,x,b,y,virtual"
    assert graph(wired(lines, f"{PORTS},link_type")) == "a-b a-b"


def test_types_come_before_names():
    lines = (
        "a,dcim.interface,1,x,dcim.frontport,E1|x,dcim.rearport,E1,b,dcim.interface,con0|"
        "a,Power Port,2,,dcim.powerfeed,F|a,consoleport,3,b,Console Server Port,3"
    )
    assert graph(wired(lines, TYPED)) == "a-b"


@pytest.mark.parametrize("name", ["K 7 Termination {}", "K 7 ({})", "K 7: {}", "K 7/{}", "K 7"])
def test_the_ends_of_a_circuit(name):
    ends = zip("ab", "AZ", strict=True)
    rows = wired(
        "|".join(f"{d},interface,p1,,circuittermination,{name.format(z)}" for d, z in ends), TYPED
    )
    assert groups(rows) == {"a~b": ["circuit K 7"]}


def test_what_a_link_rests_on_is_its_risk():
    lines = (
        "1,a,p1,x,front1,d1|2,b,p1,x,front2,|3,x,rear,y,rear,d2|4,y,front1,c,p1,|"
        "5,y,front2,,K: Termination A,|6,d,p1,,K: Termination Z,|7,c,p1,a,p1,d3"
    )
    shared = ["d2", "panel x", "panel y"]
    assert groups(wired(lines, f"id,{PORTS},risk_groups")) == {
        "1": sorted([*shared, "d1", "d3"]),
        "2": sorted([*shared, "circuit K"]),
    }


def test_a_bundle_hands_its_risks_to_its_members():
    rows = wired("a,p1,b,p1,|a,p2,b,p2,e|a,Po1,b,Po1,d", f"{PORTS},risk_groups")
    assert groups(rows) == {"a~b": ["d"], "a~b~2": ["d", "e"]}


def test_a_port_with_two_peers_is_one_risk():
    rows = wired("a,p1.10,b,p1|a,p1,c,p1|b,p2,c,p2")
    assert groups(rows) == {"a~b": ["port a:p1"], "a~c": ["port a:p1"], "b~c": []}
    assert "more than one peer" in rows.warnings[0]


def test_everything_left_out_is_counted_and_listed():
    rows = wired("a,p1,b,p1|b,p1,a,p1|" + "|".join(f"a,mgmt{n},o,p{n}" for n in range(5)))
    assert dict(rows.omissions) == {
        "it is a management link": tuple(f"a:mgmt{n} to o:p{n}" for n in range(5)),
        "another row reports the same cable": ("b:p1 to a:p1",),
        "it is no device, or none of its links counts": ("o",),
    }
    assert rows.warnings[0].startswith("Left out 5 rows: it is a management link")
    assert "--all-rows" in rows.warnings[-1]


def test_integer_keys_go_by_their_names():
    names = ["a", "b", "b.example.net", "unknown", "alone", "twin", "twin", "strip"]
    ends = [(0, 2), (1, 0), (0, 3), (0, 5), (0, 6), (0, 7), (0, None)]
    ports = {"source_port": ["p1", "p1", "p2", "p3", "p4", "psu1", "p5"], "target_port": ["p1"] * 7}
    rows = links_of(
        Rows(
            keys.from_values([30, 10, 20, 40, 50, 60, 70]),
            *map(keys.from_values, zip(*ends, strict=True)),
            keys.from_values(range(8)),
            link_details={role: pa.array(values, keys.TEXT) for role, values in ports.items()},
            node_details={"name": pa.array(names, keys.TEXT)},
            node_attributes={"site": pa.array(list("01234567"), keys.TEXT)},
            needs_cabling=True,
        ),
        SourceOptions(),
    )
    assert rows.link_handles.to_pylist() == [10, 40, 50, 70]
    assert graph(replace(rows, node_handles=rows.node_handles[:0])) == "0-1 0-5 0-6"
    assert rows.node_handles.to_pylist() == [0, 1, 4, 5, 6]
    assert rows.node_attributes["site"].to_pylist() == list("01456")


def test_a_bare_graph_is_left_as_it_is():
    rows = rows_of("a,b|b,a|NA,none", "source,target")
    assert links_of(rows, SourceOptions()) == replace(rows, needs_cabling=False)
    assert graph(wired("a,b|a,TBD|b,TBD", "source,target")) == "a-b"


def reports_of(cables, rng, hear_port):
    """What LLDP and CDP might say of real cables, each of which is reported at least once."""
    lines = []
    for cable in cables:
        for _ in range(rng.randrange(1, 5)):
            (near, near_port), (far, far_port) = rng.sample(cable, 2)
            unit = rng.choice(["", "", ".20"])
            far += rng.choice(["", ".example.net"])
            lines.append(f"{near},GigabitEthernet0/{near_port}{unit},{far},{hear_port(far_port)}")
    rng.shuffle(lines)
    return "|".join(lines)


@pytest.mark.parametrize("seed", range(4))
def test_reports_give_back_the_cables_and_vague_ones_never_more(seed):
    rng = random.Random(seed)
    for _ in range(cases(40)):
        used, cables = Counter(), []
        for _ in range(rng.randrange(1, 10)):
            used.update(ends := rng.sample("abcd", 2))
            cables.append([(end, used[end]) for end in ends])
        truth = Counter("-".join(sorted(end for end, _ in cable)) for cable in cables)

        def found(hear_port, cables=cables):
            rows = wired(reports_of(cables, rng, hear_port))
            return Counter(graph(rows).replace(".example.net", "").split())

        assert found(lambda port: rng.choice(["Gi0/", "gig 0/"]) + str(port)) == truth
        vague = found(lambda port: rng.choice([f"Gi0/{port}", MAC, "", str(500 + port)]))
        assert vague <= truth
        assert set(vague) == set(truth)


@pytest.mark.parametrize("seed", range(3))
def test_no_jumble_of_rows_depends_on_their_order(seed):
    rng = random.Random(seed)
    devices = ["a", "a", "b", "b", "c", "A.x.net", "pp1", "pp2", "unknown", ""]
    ports = ["p1", "p2", "p1.5", "Po1", "Vlan2", "mgmt0", "eth0", "swp1", "", MAC, "7", "up link"]
    ports += ["front1", "front2", "rear1", "rear", "K: Termination A", "K: Termination Z"]
    columns = (devices, ports, devices, ports, ["up", "up", "up", "down", "planned"], "de ")

    def outcome(lines):
        rows, _ = wired("|".join(lines), f"id,{PORTS},status,risk_groups").complete()
        ends = zip(rows.sources.to_pylist(), rows.targets.to_pylist(), strict=True)
        links = dict(zip(rows.link_handles.to_pylist(), ends, strict=True))
        assert len(links) == len(rows.sources)
        return links, groups(rows), set(rows.node_handles.to_pylist()), rows.omissions

    for _ in range(cases(50)):
        lines = [",".join([str(n), *map(rng.choice, columns)]) for n in range(rng.randrange(1, 14))]
        assert outcome(lines) == outcome(rng.sample(lines, len(lines)))
