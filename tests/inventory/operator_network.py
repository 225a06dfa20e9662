"""What is weak and what is sound in the network of live/scripts/operator_plant.py (model-labelled).

Everything must reach a core router, and no branch carries transit.
"""

from tests.inventory.brute_force import single_points_of_failure

ANCHORS = {"role": ["Core"]}
NO_TRANSIT = {"role": ["Branch"]}

_WEST = "west-core1, west-core2, west-leaf1, west-leaf2, west-hub"
_BETA = "fir-rt1, fir-rt2"
# Each weakness: the elements of which any one is enough, and the nodes that it cuts off.
WEAKNESSES = {
    "both core routers have both cords in one PDU": (
        ["power: west-pdu-a", "power: W1-A", "power: DC-West Panel A"],
        _WEST,
    ),
    "both ring links are on one card": (["card: north-pe Slot 1"], "north-pe"),
    "east and west run through one multiplexer": (["panel: south-mux"], "south-pe"),
    "a leased span and our own lie in one duct": (["risk_group: DUCT-7"], "harbour-pe"),
    "a VPN and a leased line are from one carrier": (["provider: Alpha"], "birch-rt1, birch-rt2"),
    "two feeds come from one power panel": (["power: Cedar mains"], "cedar-rt1, cedar-rt2"),
    "two carriers enter by one conduit": (["risk_group: Shared entrance"], "elm-rt1, elm-rt2"),
    "both circuits lead into one VPN": (["provider: Beta", "node: Beta VPN"], _BETA),
    "that VPN has one head-end, which other branches do not make up for": (
        ["link: Beta VPN, east-core2", "node: east-core2"],
        f"Beta VPN, {_BETA}",
    ),
    "both tunnels leave by one of two circuits": (
        ["link: dune-edge, internet via Gamma DIA-DUNE-1", "provider: Gamma"],
        "dune-edge",
    ),
    "blades share their chassis": (["panel: east-chassis"], "east-blade1, east-blade2"),
    "a host with 15 machines has one link": (
        ["link: east-leaf1, east-solo", "node: east-leaf1"],
        "east-solo",
    ),
    "an access point has one link": (["link: alder-ap, alder-sw1", "node: alder-sw1"], "alder-ap"),
    "a firewall's second link is only a heartbeat": (
        ["link: east-core2, east-fw2", "node: east-core2"],
        "east-fw2",
    ),
    "the other uplinks are an optic in a failed card, and a disabled lane": (
        ["link: east-core1, east-leaf3", "node: east-core1"],
        "east-leaf3",
    ),
    "the other uplink runs through a planned cassette": (
        ["link: east-core1, east-leaf4", "node: east-core1"],
        "east-leaf4",
    ),
    "both uplinks lie in one tray": (["risk_group: Shared tray"], "east-leaf5"),
    "both cords are in one half of a PDU with two inputs": (
        ["power: east-twin", "power: east-twin in-a", "power: E3-A", "power: DC-East Panel A"],
        "east-leaf6",
    ),
    "the cords are in both halves, but of one PDU": (["power: east-twin"], "east-leaf7"),
    "a single cord is in a transfer switch": (["power: east-ats", "node: east-ats"], "east-store"),
    "that transfer switch is a node with one link": (
        ["link: east-ats, east-leaf1", "node: east-leaf1"],
        "east-ats",
    ),
}
CUT_OFF_ALREADY = {"old-blade"}  # its chassis has failed
SOUND = {
    "A and B power, and two of everything": "east-core1, east-core2, east-leaf1, east-leaf2, "
    "east-fw1, east-hub, east-host1, east-host2",
    "two cards, two multiplexers, two ducts": "ridge-pe",
    "two carriers, and a stack without cables": "alder-rt1, alder-rt2, alder-sw1, alder-sw2, "
    "alder-stack:3",
    "a VPN with two head-ends": "Alpha VPN",
    "tunnels over two providers to two hubs, and a stack": "gorse-edge1, gorse-edge2, gorse-sw1, "
    "gorse-sw2",
}


def options(release):
    """How the network's operator would read it."""
    marks = (
        ["group:Shared*", "bundle:shared *"] if release.startswith("netbox") else ["tag:Shared*"]
    )
    return {
        "internet": ["Internet*"],
        "tunnels": True,
        "in_service": ["In production"],
        "risk_groups": ["cf:duct", *marks],
    }


def _present(names, release):
    """Nautobot 2 has no tunnels, so there the network has no sites that need them."""
    lacking = ("dune", "gorse") if release.startswith("nautobot-2") else ()
    return {name for name in names.split(", ") if not name.startswith(lacking)}


def weak_points(release):
    """For each element whose failure alone cuts someone off, those nodes."""
    expected = {}
    for elements, names in WEAKNESSES.values():
        if victims := _present(names, release):
            for element in elements:
                expected.setdefault(element, set()).update(victims)
    return expected


def sound_nodes(release):
    return _present(", ".join(SOUND.values()), release)


def check_operator(found, release):
    """`found` is a snapshot, read with `options`."""
    cut_off, weak = single_points_of_failure(found, ANCHORS, NO_TRANSIT)
    assert cut_off == CUT_OFF_ALREADY
    assert weak == weak_points(release)
    nodes = {node["name"]: node for node in found["nodes"] if node["role"] != "internet"}
    assert nodes.keys() - cut_off - set().union(*weak.values()) == sound_nodes(release)

    hosts = ("east-solo", "east-host1", "east-host2", "alder-ap")
    solo, *cluster, access_point = (int(nodes[name]["vms"]) for name in hosts)
    assert (solo, sorted(cluster), access_point) == (15, [2, 3], 0)
    assert nodes["east-solo"]["served_tenants"] == ["Acme", "Globex", "Hosting"]
    assert nodes["east-host2"]["served_tenants"] == ["Initech"]
    kinds = {"assumed_stack", "machines", "one_ended_circuits", "partial_power", "transfer_switch"}
    kinds |= set() if release.startswith("nautobot-2") else {"untraced_tunnel"}
    assert {kind for kind, *_ in found["assumptions"]} == kinds
    assert not any(blocks for _, _, blocks, *_ in found["assumptions"])
