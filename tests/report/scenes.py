"""Networks of the kinds that the page must make plain, each with one thing wrong."""

import pyarrow as pa
import topohub

from tecc_db.audit.policy import Policy, Rule
from tecc_db.model import keys
from tecc_db.model.failure_options import FailureOptions
from tecc_db.model.topology import Rows, build_topology
from tecc_db.queries.network import build_network
from tests.audit.auditing import judge
from tests.networks import make_network
from tests.report.audits import CORE, NOW


def inventory(links, devices, url="https://netbox.example/dcim/devices/{}/"):
    """`devices` maps each name to its site and role."""
    sites, roles = zip(*devices.values(), strict=True)
    rows = Rows(
        link_handles=keys.from_values([f"C{number:04}" for number in range(len(links))]),
        sources=keys.from_values([a for a, _ in links]),
        targets=keys.from_values([b for _, b in links]),
        node_handles=keys.from_values(list(devices)),
        node_details={"url": keys.from_values([url.format(name) for name in devices])},
        node_attributes={"site": pa.array(sites), "role": pa.array(roles)},
    )
    return build_network(build_topology(rows, merge=False), rows)


def campus_network(buildings=10, single_homed=7, switches=12):
    devices = {"gw1": ("Data centre", "gateway"), "gw2": ("Data centre", "gateway")}
    devices |= {"core1": ("Data centre", "core"), "core2": ("Data centre", "core")}
    links = [("core1", "core2"), *((f"gw{i}", f"core{j}") for i in (1, 2) for j in (1, 2))]
    for number in range(1, buildings + 1):
        site, pair = f"Building {number}", (f"b{number}-dist1", f"b{number}-dist2")
        devices |= dict.fromkeys(pair, (site, "distribution"))
        links += [pair, (pair[0], "core1")]
        links += [] if number == single_homed else [(pair[1], "core2")]
        for floor in range(1, switches + 1):
            switch = f"b{number}-acc{floor}"
            points = [f"{switch}-ap{i}" for i in range(1, 4 if floor % 6 == 0 else 3)]
            devices |= {switch: (site, "access"), **dict.fromkeys(points, (site, "wireless"))}
            links += [(switch, other) for other in (*pair, *points)]
    return inventory(links, devices)


def campus(network=None, **request):
    """404 nodes, of which the 40 of building 7 hang on one link."""
    policy = Policy((Rule("switches", 1, nodes=("role=distribution", "role=access")),))
    options = FailureOptions.of(anchors="role=gateway", endpoints="role=wireless")
    network = network or campus_network()
    return judge(network, policy=policy, options=options, now=NOW, **request)[0]


def fabric():
    """Pairs of leaves with 20 servers each. leaf19 has one uplink left."""
    spines = [f"spine{number}" for number in range(1, 5)]
    devices = dict.fromkeys(spines, ("dc1", "spine"))
    devices |= dict.fromkeys(["border1", "border2"], ("dc1", "border"))
    links = [(border, spine) for border in ("border1", "border2") for spine in spines]
    for rack in range(12):
        pair = f"leaf{2 * rack + 1}", f"leaf{2 * rack + 2}"
        servers = [f"r{rack + 1}-srv{number}" for number in range(1, 21)]
        devices |= dict.fromkeys(pair, ("dc1", "leaf")) | dict.fromkeys(servers, ("dc1", "server"))
        links += [
            (leaf, spine) for leaf in pair for spine in spines[: 1 if leaf == "leaf19" else 4]
        ]
        links += [(server, leaf) for server in servers for leaf in pair]
    policy = Policy((Rule("leaves", 1, nodes=("leaf*",)),))
    options = FailureOptions.of(anchors="role=border", endpoints="role=server")
    return judge(inventory(links, devices), policy=policy, options=options, now=NOW)[0]


def powered(feeds):
    """`a` has two uplinks and these feeds, and `b` hangs on it."""
    attributes = {
        "feed": {"a": feeds},
        "customers": {"a": "1200", "b": "0.5"},
        "tenant": {"a": "Acme", "b": "Initech"},
    }
    return make_network([*CORE, ("c1", "a"), ("c2", "a"), ("a", "b")], attributes=attributes)


def backbone_network(name, with_places=True):
    found = topohub.get(name)
    return make_network(
        [(link["source"], link["target"]) for link in found["edges"]],
        names={node["id"]: node.get("name") for node in found["nodes"]},
        places={node["id"]: node["pos"] for node in found["nodes"] if with_places},
    )
