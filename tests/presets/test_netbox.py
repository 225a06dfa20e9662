import pytest

from tests.presets.fixtures import Plant, three_paths_one_trunk
from tests.presets.reading import cables

RELEASES = ["netbox 4.2", "netbox 4.7"]


@pytest.mark.parametrize("release", ["netbox 4.1", "netbox 4.5"])
def test_other_schemas_give_the_same_graph(read_plant, release):
    plant = three_paths_one_trunk()
    plant.cable(1, plant.circuit("MPLS", provider_network=1)[0])
    assert read_plant(plant, release) == read_plant(plant, "netbox 4.7")


@pytest.mark.parametrize("release", RELEASES)
def test_a_cable_is_one_link_per_pair_of_devices(read_plant, release):
    plant = Plant()
    a, b, c = plant.devices("abc")
    plant.cable([a, a], [b, b])
    plant.cable(a, [b, b, c, c])
    # One cable at one end and two at the other, each way round.
    for one, two in [(b, c), (c, b)]:
        near, far = plant.trunk(2)
        plant.cable([one, one], near)
        for front in far:
            plant.cable(front, two)
    graph = read_plant(plant, release)
    assert graph.pairs == [
        ("a", "b", cables(1)),
        ("a", "b", cables(2)),
        ("a", "c", cables(2)),
        ("b", "c", cables(7, 8, 9, 10)),
        ("b", "c", cables(3, 4, 5, 6)),
    ]
    assert graph.warnings == []


@pytest.mark.parametrize(
    ("status", "expected"), [("connected", [("a", "b", cables(1, 2, 3, 4))]), ("planned", [])]
)
def test_a_duplex_link_needs_both_strands(read_plant, status, expected):
    plant = Plant()
    a, b = plant.devices("ab")
    transmit, receive = plant.trunk(1), plant.trunk(1, status=status)
    plant.cable(a, transmit[0] + receive[0])
    plant.cable(b, transmit[1] + receive[1])
    assert read_plant(plant, "netbox 4.7").pairs == expected


def test_an_open_pairing_draws_a_warning(read_plant):
    plant = Plant()
    a, b, c, d = plant.devices("abcd")
    plant.cable([a, b], [c, d])
    graph = read_plant(plant, "netbox 4.2")
    assert graph.pairs == [(near, far, cables(1)) for near in "ab" for far in "cd"]
    assert graph.warnings == [
        "Some links may not exist. Where several ports fan in and then out again with no profile, "
        "nothing says which of them meet, so each is taken to reach all: cable #1. "
        "Set a profile or split the cable."
    ]


@pytest.mark.parametrize("positions", [1, 2])
def test_a_cabling_loop_ends(read_plant, positions):
    plant = Plant()
    a, b = plant.devices("ab")
    rear, fronts = plant.panel(positions)
    plant.cable([a, rear], fronts[0])
    plant.cable(a, b)
    assert read_plant(plant, "netbox 4.7").pairs == [("a", "b", cables(2))]


# For each lane at end A, in order of connector and position: its place in that order at end B.
@pytest.mark.parametrize(
    ("profile", "a_shape", "b_shape", "lanes"),
    [
        ("single-1c4p", (1, 4), (1, 4), [0, 1, 2, 3]),
        ("trunk-2c2p", (2, 2), (2, 2), [0, 1, 2, 3]),
        ("breakout-1c4p-4c1p", (1, 4), (4, 1), [0, 1, 2, 3]),
        ("trunk-2c4p-shuffle", (2, 4), (2, 4), [0, 1, 4, 5, 2, 3, 6, 7]),
        ("trunk-4c4p-shuffle", (4, 4), (4, 4), [n % 4 * 4 + n // 4 for n in range(16)]),
        ("breakout-2c4p-8c1p-shuffle", (2, 4), (8, 1), [0, 1, 4, 5, 2, 3, 6, 7]),
    ],
)
def test_a_profile_decides_which_lanes_meet(read_plant, profile, a_shape, b_shape, lanes):
    plant = Plant()
    rears, patches = {}, {}
    for end, (connectors, positions) in {"a": a_shape, "b": b_shape}.items():
        panels = [plant.panel(positions) for _ in range(connectors)]
        rears[end] = [rear for rear, _ in panels]
        for lane, front in enumerate(front for _, fronts in panels for front in fronts):
            patches[f"{end}{lane}"] = plant.cable(plant.device(f"{end}{lane}"), front)
    trunk = plant.cable(rears["a"], rears["b"], profile=profile, lanes=(a_shape[1], b_shape[1]))
    assert read_plant(plant, "netbox 4.7").pairs == sorted(
        (f"a{a}", f"b{b}", cables(patches[f"a{a}"], trunk, patches[f"b{b}"]))
        for a, b in enumerate(lanes)
    )


def test_a_front_port_with_positions_fans_out(read_plant):
    plant = Plant()
    a, b, c, cassette = plant.devices(["a", "b", "c", "cassette"])
    front = plant.port("frontport", device_id=cassette, positions=2)
    plant.cable(a, front, profile="single-1c2p", lanes=(2, 2))
    for position, device in enumerate([b, c], 1):
        rear = plant.port("rearport", positions=1)
        plant.map_ports(front, position, rear, 1)
        plant.cable(rear, device)
    assert read_plant(plant, "netbox 4.5").pairs == [
        ("a", "b", cables(1, 2)),
        ("a", "c", cables(1, 3)),
    ]


def test_a_channelized_interface_serves_its_enabled_channels(read_plant):
    plant = Plant()
    a, *leaves = plant.devices("abcde")
    parent = plant.interface(a, channels=4)
    for channel, enabled in [(1, True), (2, False), (4, True)]:
        name = f"e1/{channel}"
        plant.interface(a, name=name, parent_id=parent.id, channel_id=channel, enabled=enabled)
    plant.cable(parent, leaves, profile="breakout-1c4p-4c1p", lanes=(4, 1))
    graph = read_plant(plant, "netbox 4.7")
    assert graph.links == {
        "2-5": (1, 2, "a e1/1 <-> b e5", cables(1)),
        "4-8": (1, 5, "a e1/4 <-> e e8", cables(1)),
    }
    assert graph.warnings == [
        "Left out, because the cabling cannot be traced to another interface: d e7.",
        "Left out, because the interface is disabled: a e1/2 <-> c e6.",
    ]


def test_an_unknown_profile_gives_no_link(read_plant):
    plant = Plant()
    plant.cable(*plant.devices("ab"), profile="braid-1c1p")
    graph = read_plant(plant, "netbox 4.7")
    assert graph.links == {}
    assert graph.warnings == [
        "Left out, because cable profile 'braid-1c1p' is not known: cable #1.",
        "Left out, because the cabling cannot be traced to another interface: a e1 and 1 more.",
    ]


def test_wireless_links_modules_and_coordinates_of_devices(read_plant):
    plant = Plant()
    site = plant.add("site", longitude=1, latitude=2)
    a = plant.device("a", site_id=site, longitude=3, latitude=4)
    b = plant.device("b", site_id=site, longitude=5)
    for status in ("connected", "planned"):
        ends = {"interface_a_id": plant.interface(b).id, "interface_b_id": plant.interface(a).id}
        plant.add("wireless", status=status, **ends)
    plant.cable(plant.interface(a, module_id=plant.add("module", status="failed")), b)
    assert read_plant(plant, "netbox 4.2") == (
        {"2-1": (1, 2, "a e2 <-> b e1", ["wireless link #1"])},
        {1: ("a", 3, 4), 2: ("b", 1, 2)},
        [
            "Left out, because the module is failed: a e5 <-> b e6.",
            "Left out, because the wireless link is planned: a e4 <-> b e3.",
        ],
    )
