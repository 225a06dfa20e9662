"""The virtual machines and tenants that each device serves."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection

import pyarrow as pa

from tecc_db.inventory.equipment import Equipment, Mount
from tecc_db.inventory.omissions import Omissions
from tecc_db.inventory.records import Id, Inventory, Topic
from tecc_db.model.keys import TEXT
from tecc_db.wording import counted

_SHARED_OUT = (
    "For {which} tied only to a cluster, `vms` gives each of its working hosts an even share, and "
    "`served_tenants` gives each host every tenant. So losing only some hosts is overstated."
)
_NO_HOST = "`vms` and `served_tenants` leave out {which} with no host in the graph."


def served(
    inventory: Inventory, equipment: Equipment, nodes: Collection[Id], omissions: Omissions
) -> dict[str, pa.Array]:
    """The attributes `vms` and `served_tenants`, beside `nodes`."""
    if Topic.MACHINES in inventory.unread:
        return {}
    hosts = _hosts(inventory, equipment, nodes)
    counts: Counter[Id] = Counter()
    tenants = defaultdict(set)
    for label in inventory.labels.get("tenant", ()):
        tenants[label.device].add(label.name)
    in_cluster = defaultdict(list)
    without_host = 0
    for machine in inventory.machines:
        if equipment.statuses.fault("machine", machine.status):
            continue
        if machine.device in nodes:
            counts[machine.device] += 1
            tenants[machine.device].update(filter(None, [machine.tenant]))
        elif machine.device is None and machine.cluster in hosts:
            in_cluster[machine.cluster].append(machine.tenant)
        else:
            without_host += 1
    # The shares add up to the cluster's machines just when its last host is lost.
    for cluster, owners in in_cluster.items():
        share, rest = divmod(len(owners), len(hosts[cluster]))
        names = set(filter(None, owners))
        for place, host in enumerate(hosts[cluster]):
            counts[host] += share + (place < rest)
            tenants[host] |= names
    shared = sum(map(len, in_cluster.values()))
    for message, count in ((_SHARED_OUT, shared), (_NO_HOST, without_host)):
        omissions.assume("machines", message, [counted(count, "virtual machine")] if count else [])
    return {
        "vms": pa.array([str(counts[node]) for node in nodes], TEXT),
        "served_tenants": pa.array([sorted(tenants[node]) for node in nodes], pa.list_(TEXT)),
    }


def _hosts(inventory: Inventory, equipment: Equipment, nodes: Collection[Id]) -> dict[Id, list[Id]]:
    """Each cluster's hosts in the graph: those that work, or if none does, all."""
    hosts = defaultdict(list)
    for host in sorted(inventory.cluster_hosts):
        if host.device in nodes:
            hosts[host.cluster].append(host.device)
    return {
        cluster: [host for host in every if not equipment.fault(Mount(host))] or every
        for cluster, every in hosts.items()
    }
