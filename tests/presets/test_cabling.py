"""What the NetBox and Nautobot presets have in common, on every variant of their schemas."""

import random

import pytest

from tests.presets.fixtures import Plant, three_paths_one_trunk
from tests.presets.reading import Graph, cables

DEAD_END = "Left out, because the cabling cannot be traced to another interface: "


@pytest.fixture(params=["netbox 4.2", "netbox 4.7", "nautobot 2.4", "nautobot 3.2"])
def read(request, read_plant):
    return lambda plant, **options: read_plant(plant, request.param, **options)


def test_three_paths_share_their_trunk(read):
    assert read(three_paths_one_trunk()) == Graph(
        links={
            "1-2": (1, 2, "east e1 <-> west e2", ["cable #1 (TRUNK)", *cables(2, 3)]),
            "3-4": (1, 2, "east e3 <-> west e4", ["cable #1 (TRUNK)", *cables(4, 5)]),
            "5-6": (1, 2, "east e5 <-> west e6", ["cable #1 (TRUNK)", *cables(6, 7)]),
        },
        nodes={1: ("east", None, None), 2: ("west", None, None)},
        warnings=[],
    )


def test_only_data_cables_between_devices_count(read):
    plant = Plant()
    a, b, pdu, console = plant.devices(["a", "b", "pdu", "console"])
    plant.cable(a, b)
    plant.cable(b, a)
    plant.cable(a, a)
    plant.interface(pdu)
    for kind in ("powerport", "consoleport"):
        plant.cable(plant.port(kind), plant.port(kind))
    plant.cable(console, plant.interface(a, mgmt_only=True))
    graph = read(plant)
    assert graph.pairs == [("a", "b", cables(1)), ("a", "b", cables(2))]
    assert graph.names == ["a", "b"]
    assert graph.warnings == [
        "Left out, because an end is a management interface: a e8 <-> console e9."
    ]


def test_circuits_join_their_ends_and_ignored_provider_networks_join_nothing(read):
    plant = Plant()
    a, b, c, d = plant.devices("abcd")
    wan = plant.network("WAN")
    near, far = plant.circuit("X1")
    plant.cable(a, near)
    plant.cable(b, far)
    for device in (a, c):
        plant.cable(device, plant.circuit(f"MPLS{device}", provider_network=wan)[0])
    plant.cable(d, plant.circuit("uncabled")[0])
    graph = read(plant, provider_networks="ignore")
    assert graph.pairs == [("a", "b", [*cables(1, 2), "circuit #1 (Telco X1)"])]
    assert graph.names == ["a", "b", "c"]
    assert graph.warnings == [
        "Left out, because it ends in a provider network, and those are ignored: "
        "a e3 <-> WAN MPLS1 and 1 more.",
        f"{DEAD_END}d e5.",
    ]


def test_a_link_needs_everything_on_it_in_service(read):
    plant = Plant()
    a, b = plant.devices("ab")
    plant.cable(a, plant.device("spare", status="planned"))
    plant.cable(plant.interface(a, enabled=False), b)
    plant.cable(plant.interface(a, lag_id=plant.interface(a, enabled=False).id), b)
    rear, (front,) = plant.panel(status="offline")
    for near, far in [
        [ports[0] for ports in plant.trunk(2, status="decommissioning")],
        plant.circuit("X1", status="offline"),
        (front, rear),
    ]:
        plant.cable(a, near)
        plant.cable(b, far)
    graph = read(plant)
    assert graph.links == {}
    assert graph.names == ["a", "b"]
    assert graph.warnings == [
        "Left out, because the cable is decommissioning: a e8 <-> b e9.",
        "Left out, because the circuit is offline: a e10 <-> b e11.",
        "Left out, because the device is offline: a e12 <-> b e13.",
        "Left out, because the device is planned: a e1 <-> spare e2.",
        "Left out, because the interface is disabled: a e3 <-> b e4 and 1 more.",
    ]


def test_a_trunk_port_is_passed_only_with_a_position(read):
    plant = Plant()
    a, b, c, d, e = plant.devices("abcde")
    rear, fronts = plant.panel(2)
    plant.cable(a, rear)
    plant.cable(b, fronts[0])
    plant.cable(c, fronts[1])
    (near_rear, near), (far_rear, far) = plant.panel(2), plant.panel(2)
    plant.cable(d, near_rear)
    plant.cable(near[0], far[0])
    plant.cable(e, far_rear)
    graph = read(plant)
    assert graph.pairs == [("a", "b", cables(1, 2)), ("a", "c", cables(1, 3))]
    assert graph.warnings == [f"{DEAD_END}d e4 and 1 more."]


def test_a_path_may_return_through_the_same_trunk(read):
    plant = Plant()
    a, b = plant.devices("ab")
    near, far = plant.trunk(2)
    plant.cable(a, near[0])
    plant.cable(far[0], far[1])
    plant.cable(near[1], b)
    assert read(plant).pairs == [("a", "b", cables(1, 2, 3, 4))]


def test_names_stay_text_and_tell_devices_apart(read):
    plant = Plant()
    site = plant.add("site", longitude=13.5, latitude=-52.25)
    twin, other_twin = plant.device("sw", site_id=site), plant.device("sw")
    plant.cable(twin, other_twin, label='"Ü" \\ 100% :x')
    plant.cable(twin, plant.device(None))
    assert read(plant) == Graph(
        links={
            "1-2": (1, 2, "sw #1 e1 <-> sw #2 e2", ['cable #1 ("Ü" \\ 100% :x)']),
            "3-4": (1, 3, "sw #1 e3 <-> device #3 e4", cables(2)),
        },
        nodes={1: ("sw #1", 13.5, -52.25), 2: ("sw #2", None, None), 3: ("device #3", None, None)},
        warnings=[],
    )


def test_links_laid_at_random_through_nested_trunks_are_found_again(read):
    rng = random.Random(6)
    plant = Plant()
    names = [f"d{number:02}" for number in range(15)]
    devices = dict(zip(names, plant.devices(names), strict=True))
    free_strands = []

    def lay(near, far):
        """Joins two ends through some unused strands, and returns what the path rests on."""
        groups = set()
        for _ in range(min(rng.randrange(3), len(free_strands))):
            *ends, under = free_strands.pop(rng.randrange(len(free_strands)))
            rng.shuffle(ends)
            groups |= under | set(cables(plant.cable(near, ends[0])))
            near = ends[1]
        return groups | set(cables(plant.cable(near, far)))

    for number in range(1, 31):
        positions = rng.randint(1, 6)
        (near_rear, near), (far_rear, far) = plant.panel(positions), plant.panel(positions)
        under = lay(near_rear, far_rear)
        free_strands += [(*ends, under) for ends in zip(near, far, strict=True)]
        free_strands.append((*plant.circuit("X"), {f"circuit #{number} (Telco X)"}))
    expected = []
    for _ in range(80):
        ends = rng.sample(names, 2)
        expected.append((*sorted(ends), sorted(lay(*(devices[name] for name in ends)))))
    for rows in plant.rows.values():
        rng.shuffle(rows)

    graph = read(plant)
    assert graph.pairs == sorted(expected)
    assert graph.warnings == []


def test_a_provider_network_is_a_node_and_its_access_circuits_are_links(read):
    plant = Plant()
    a, b, c = plant.devices("abc")
    wan, namesake = plant.network("WAN"), plant.network("a")
    plant.cable(a, plant.circuit("M1", provider_network=wan)[0])
    near, far = plant.trunk(2)
    plant.cable(b, near[1])
    plant.cable(far[1], plant.circuit("M2", provider_network=wan)[0])
    plant.cable(c, plant.circuit("M3", provider_network=namesake, status="offline")[0])
    plant.circuit("uncabled", provider_network=plant.network("unused"))
    over_trunk = [*cables(2, 3, 4), "circuit #2 (Telco M2)"]
    assert read(plant) == Graph(
        links={
            "1-circuit1Z": (1, -1, "a e1 <-> WAN M1", ["cable #1", "circuit #1 (Telco M1)"]),
            "2-circuit2Z": (2, -1, "b e2 <-> WAN M2", over_trunk),
        },
        nodes={
            key: (name, None, None)
            for key, name in {1: "a", 2: "b", 3: "c", -1: "WAN", -2: "a #2"}.items()
        },
        warnings=["Left out, because the circuit is offline: c e3 <-> a #2 M3."],
    )


def test_a_circuit_joins_two_provider_networks_that_a_device_reaches(read):
    plant = Plant()
    v, w, x, y, z = map(plant.network, "vwxyz")
    plant.cable(plant.device("a"), plant.circuit("M", provider_network=v)[0])
    for near, far in [(w, x), (v, w), (y, z)]:
        end, _ = plant.circuit("NNI", provider_network=far)
        plant.rows["circuittermination"][end.id - 1]["provider_network_id"] = near
    graph = read(plant)
    assert sorted("".join(sorted(pair[:2])) for pair in graph.pairs) == ["av", "vw", "wx"]
    assert graph.names == list("avwx")


def test_a_device_that_is_down_stays_and_one_that_is_not_deployed_goes(read):
    plant = Plant()
    core = plant.device("core")
    for status in ("failed", "offline", "maintenance", "planned", "staged", "decommissioning"):
        plant.cable(core, plant.device(status, status=status))
    plant.device("spare", status="offline")
    graph = read(plant)
    assert (graph.names, graph.links) == (["core", "failed", "maintenance", "offline"], {})


@pytest.mark.parametrize(
    ("where", "links"),
    [
        ("name LIKE '%e4'", ["3-4"]),
        ("risk_groups NOT LIKE '%2\", %' AND source < target; ", ["3-4", "5-6"]),
        ("id = ':x'", []),
    ],
)
def test_where_chooses_among_the_links(read, where, links):
    graph = read(three_paths_one_trunk(), where=where)
    assert (sorted(graph.links), graph.names) == (links, ["east", "west"])
