"""Stacks, internet circuits, tunnels, ducts, lanes and statuses, as people record them."""

from itertools import combinations

import pytest

from tecc_db.errors import InputError
from tecc_db.inventory.records import CABLE, CIRCUIT
from tests.inventory.brute_force import victims
from tests.inventory.sketch import CORE, Sketch

SD_WAN = {"tunnels": True, "internet": ["internet"]}


@pytest.fixture
def s():
    return Sketch()


@pytest.mark.parametrize("size", [2, 3, 5])
def test_no_two_failures_part_a_stack(s, size):
    s.stack("core", *(f"m{number}" for number in range(1, size)))
    s.cable("core", "other")
    found = s.read()
    links = [("link", link["id"]) for link in found["links"]]
    members = [("node", node["id"]) for node in found["nodes"] if node["name"].startswith("m")]
    scenarios = [*combinations(links + members, 2), *([link, *members[1:]] for link in links)]
    assert len(members) == size - 1
    assert set().union(*(victims(found, failed, CORE) for failed in scenarios)) == {"other"}
    assert (s.pairs(stacks="apart"), s.assumed(stacks="apart")) == (["core other"], {})


def test_recorded_stacking_cables_are_believed_and_power_cables_are_none(s):
    s.stack("core", "a")
    s.cable("core", "a", status="planned")
    s.stack("b", "c")
    s.cable("core", "b")
    s.cable(s.port("b", "StackPower1"), s.port("c", "StackPower2"))
    assert s.pairs() == ["b c"] * 3 + ["b core"]


def test_members_that_are_down_or_not_there(s):
    s.device("down", "failed")
    s.device("next", "planned")
    s.stack("core", "down", "next", "a")
    s.stack("spare1", "spare2")
    s.cable("core", "b")
    assert (s.weak()[0], s.pairs()) == ({"down"}, ["a core"] * 3 + ["b core"])


def test_a_stack_across_sites_is_in_doubt(s):
    s.device("far", site="Other")
    s.stack("core", "near", "far")
    s.cable("core", "near2")
    (worst,) = s.assumed()["stretched_stack"].worst_readings
    assert victims(s.read(), [("link", link) for link in worst.gone.to_pylist()], CORE) == {"far"}


def test_the_internet_is_no_way_between_sites(s):
    s.cable("core", s.circuit("I1")[0])
    s.cable("a", s.circuit("I2", sides="AZ")[0])
    s.cable("a", s.circuit("DSL", kind="Out of band")[0])
    s.circuit("uncabled")
    assert (s.pairs(), s.assumed()["one_ended_circuits"].subject) == ([], "3 circuits with one end")
    options = {"internet": ["inter*"], "provider_networks": "ignore"}
    assert s.pairs(**options) == ["a internet via Telco I2", "core internet via Telco I1"]
    assert s.weak(**options)[0] == {"a"}
    assert "Telco DSL (Out of band)" in s.assumed(**options)["one_ended_circuits"].message
    with pytest.raises(InputError, match=r"No circuit has a type .* Did you mean 'Internet'"):
        s.read(internet=["Internt"])


def sd_wan_site(s, **second_circuit):
    """A hub with two providers, and a site with two. Gives the site's two outside ports."""
    s.device("edge", site="Branch")
    ports = [s.port("edge"), s.port("edge")]
    for provider, port, more in zip("PQ", ports, [{}, second_circuit], strict=True):
        s.cable("core", s.circuit(f"hub {provider}", provider)[0])
        s.cable(port, s.circuit(f"site {provider}", provider, **more)[0])
    return ports


def test_a_tunnel_needs_any_circuit_of_its_site_or_that_of_its_address(s):
    first, _ = sd_wan_site(s)
    s.tunnel("T", ("core", "hub", None), ("edge", "spoke", None))
    assert s.weak("provider", **SD_WAN) == (set(), {})
    assert s.assumed(**SD_WAN)["untraced_tunnel"].subject.endswith("2 tunnel ends")
    assert s.assumed()["tunnels"].subject == "1 tunnel"
    bundle = s.port("edge", "ae0")
    s.tables["interfaces"][0] = s.tables["interfaces"][0]._replace(lag=bundle[1])
    for _, port in (first, s.port("edge", "ae0.100", parent=bundle[1])):
        s.tables["tunnel_ends"][1] = s.tables["tunnel_ends"][1]._replace(outside_interface=port)
        assert s.weak("provider", **SD_WAN) == (set(), {"provider: P": {"edge"}})


def test_a_tunnel_behind_a_modem_needs_the_modems_circuit(s):
    sd_wan_site(s)
    s.device("modem", site="Branch")
    s.cable(outside := s.port("edge"), "modem")
    s.cable("modem", s.circuit("DSL", "R")[0])
    s.tunnel("T", ("core", "hub", None), ("edge", "spoke", outside))
    assert s.weak("provider", **SD_WAN) == (set(), {"provider: R": {"edge", "modem"}})


def test_a_tunnel_is_down_with_its_circuit(s):
    _, second = sd_wan_site(s, status="offline")
    s.tunnel("T", ("core", "hub", None), ("edge", "spoke", second))
    s.tunnel("U", ("core", "hub", None), ("edge", "spoke", None), status="disabled")
    assert s.weak(**SD_WAN)[0] == {"edge"}


def test_a_tunnel_goes_with_the_circuits_that_a_condition_leaves_out(s):
    first, _ = sd_wan_site(s)
    s.tunnel("T", ("core", "hub", None), ("edge", "spoke", first))

    def choose(links):
        named = zip(links["id"].to_pylist(), links["name"].to_pylist(), strict=True)
        return {link for link, name in named if "site P" not in name}

    assert s.weak(choose=choose, **SD_WAN)[0] == {"edge"}


def test_a_tunnel_over_no_known_circuit_is_in_doubt(s):
    _, second = sd_wan_site(s, kind="LTE")
    s.tunnel("T", ("core", "hub", None), ("edge", "spoke", second))
    for options in (SD_WAN, {"tunnels": True}):
        (worst,) = s.assumed(**options)["tunnel_without_circuit"].worst_readings
        gone = [("link", link) for link in worst.gone.to_pylist()]
        assert [victims(s.read(**options), each, CORE) for each in ([], gone)] == [set(), {"edge"}]


@pytest.mark.parametrize(
    ("roles", "pairs"),
    [
        ({"a": "hub", "b": "hub", "c": "spoke", "d": "spoke"}, ["a c", "a d", "b c", "b d"]),
        ({"a": "peer", "b": "peer", "c": "peer"}, ["a b", "a c", "b c"]),
        ({None: "hub", "a": "spoke", "b": "spoke"}, []),  # the hub is a virtual machine
        ({"a": "spoke", "b": "spoke"}, []),
        ({"a": "hub", "b": "hub"}, ["a b"]),
    ],
)
def test_whom_a_tunnel_joins(s, roles, pairs):
    s.tunnel("T", *((device, role, None) for device, role in roles.items()))
    assert s.pairs(tunnels=True) == pairs
    assert s.weak("risk_group", tunnels=True)[1] == {}


@pytest.mark.parametrize(
    ("by_sql", "by_api", "group"),
    [
        ("D1", "D1", "D1"),
        ("D0; D1", "D1, D2", "D1"),
        ("D1", {"value": "D1", "label": "Duct 1"}, "D1"),
        (["D1", "D2"], [{"value": "D1", "label": "Duct 1"}], "D1"),
        (7, {"id": 7, "display": "Duct"}, "duct 7"),
        (7, 7.0, "duct 7"),
        (True, True, "duct"),
    ],
)
def test_a_custom_field_of_any_type_names_ducts(s, by_sql, by_api, group):
    near, far = s.circuit("X", sides="AZ")
    s.cable("core", near)
    s.tie("custom_fields", CABLE, s.cable(far, "a"), {"duct": None, "other": "x"})
    s.tie("custom_fields", CABLE, s.cable("core", "a"), {"duct": by_sql})
    s.tie("custom_fields", CIRCUIT, s.ids["X"], {"duct": by_api})
    assert s.weak("risk_group", risk_groups=["cf:duct"])[1] == {f"risk_group: {group}": {"a"}}
    assert s.weak("risk_group")[1] == {}


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("duct", "is cf:FIELD, tag:PATTERN, group:PATTERN or bundle:PATTERN, not 'duct'"),
        ("cf:dukt", "custom field 'dukt'. Did you mean 'duct'"),
        ("tag:srlg.*", r"No cable or circuit has a tag that matches 'srlg\.\*'"),
        ("group:*", "No circuit is in a circuit group"),
        ("bundle:*", "No cable is in a bundle"),
    ],
)
def test_ducts_that_match_nothing_are_refused(s, option, message):
    cable = s.cable("core", "a")
    s.tie("custom_fields", CABLE, cable, {"duct": "D1"})
    s.tie("tagged", CABLE, cable, "SRLG 1", "srlg-1")
    with pytest.raises(InputError, match=message):
        s.read(risk_groups=["tag:srlg-?", option])


@pytest.mark.parametrize("with_profile", ["", "near", "far", "near far"])
def test_breakout_trunk_breakout_needs_its_lanes_at_both_ends(s, with_profile):
    rears = []
    for side, devices in {"near": ["a", "b"], "far": ["c", "d"]}.items():
        rear, (front,) = s.panel(side)
        lanes = {"profile": "breakout-1c2p-2c1p", "lanes": (2, 1)} if side in with_profile else {}
        s.cable(front, devices, **lanes)
        rears.append(rear)
    s.cable(*rears)
    if with_profile == "near far":
        assert (s.pairs(), s.assumed()) == (["a c", "b d"], {})
    else:
        assert s.assumed()["open_pairing"].blocks


def test_duplex_multiplexers_around_a_circuit_leave_nothing_open(s):
    for end, devices in zip(s.circuit("X", sides="AZ"), ("ab", "cd"), strict=True):
        rears, fronts = zip(*(s.panel(f"mux {devices}", 2) for _ in ("out", "in")), strict=True)
        s.cable(list(rears), end)
        for device, *strands in zip(devices, *fronts, strict=True):
            s.cable(device, strands)
    assert (s.pairs(), s.assumed()) == (["a c", "b d"], {})


def test_a_status_of_ones_own(s):
    s.device("a", "in-production")
    s.cable("core", "a", status="Live")
    assert "'in-production' and 1 more. If it means in service" in s.rows().warnings[-1]
    assert s.pairs(in_service=["In production"]) == []
    rows = s.rows(in_service=["In production", "live", "lve"])
    assert (len(rows.sources), rows.node_attributes["status"][0].as_py()) == (1, "in-production")
    assert rows.warnings == ("--in-service names a status that nothing has: 'lve'.",)


def test_machines_of_a_cluster_are_shared_among_the_hosts_that_work(s):
    s.device("down", "failed")
    for host in ("a", "b", "down"):
        s.cable("core", host)
        s.tie("cluster_hosts", s.device(host), 1)
    for machine in [(1, "T")] * 3 + [(1, "U", s.device("a")), (2, "V"), (1, "W", s.device("x"))]:
        s.tie("machines", "active", *machine)
    found = s.read()
    served = {node["name"]: (node["vms"], node["served_tenants"]) for node in found["nodes"]}
    assert served == {
        "a": ("3", ["T", "U"]),
        "b": ("1", ["T"]),
        "down": ("0", []),
        "core": ("0", []),
    }
    shared, left_out = (message for _, message, *_ in found["assumptions"])
    assert shared.startswith("For 3 virtual machines") and "out 2 virtual machines" in left_out
