"""What the network of live/scripts/plant.py amounts to, and rows in a form that can be compared."""

import json
import re

from tecc_db.model.assumptions import TOKEN_VISIBILITY


def snapshot(rows):
    """Everything that the API and SQL must agree on, as JSON would hold it."""
    details = {name: column for name, column in rows.node_details.items() if name != "url"}
    links = {"id": rows.link_handles, "source": rows.sources, "target": rows.targets}
    nodes = {"id": rows.node_handles, **details, **rows.node_attributes}
    return {
        "links": _records(links | rows.link_details),
        "nodes": _records(nodes),
        "warnings": list(rows.warnings),
        "assumptions": [
            [each.kind, each.message, each.blocks, each.subject, list(each.lacking)]
            for each in rows.assumptions
            if each.kind != TOKEN_VISIBILITY
        ],
        "fault_tree": json.loads(json.dumps(rows.fault_tree._asdict())),
        "omissions": {reason: list(subjects) for reason, subjects in rows.omissions},
    }


def _records(columns):
    values = zip(*(column.to_pylist() for column in columns.values()), strict=True)
    return [dict(zip(columns, each, strict=True)) for each in values]


def check_plant(found, release):
    """`found` is a snapshot. Ids differ between installations, so only names are compared."""
    cable, trunk = ["cable"], ["cable", "cable", "cable (TRUNK)"]
    links = {
        "core1 e1, core2 e1": cable,
        "core1 e2, core2 e2": cable,
        "acc1 e1, core1 e3": trunk,
        "acc1 e2, core2 e3": trunk,
        "branch e1, core2 e4": ["cable", "cable", "circuit (Telco LINE)"],
        "WAN M1, core1 e4": ["cable", "circuit (Telco M1)"],
        "WAN M2, branch e2": ["cable", "circuit (Telco M2)"],
    }
    names = {"core1", "core2", "acc1", "acc2", "branch", "WAN"}
    fan = ["cable (FAN)"]
    if release.startswith("netbox"):
        links["acc1 radio, branch radio"] = ["wireless link"]
        links |= {"core1 q1/1, core2 leg": fan, "acc1 leg, core1 q1/2": fan}
    else:
        links["VPC DX, core2 cloud"] = ["cable", "circuit (Telco DX)"]
        names.add("VPC")
        if release >= "nautobot-3.2":
            links |= {"core1 q1, core2 leg": fan, "acc1 leg, core1 q1": fan}
    assert {
        _ends(link["name"]): sorted(
            re.sub(r" #\S+", "", g) for g in json.loads(link["risk_groups"])
        )
        for link in found["links"]
    } == links
    assert len(found["links"]) == len(links)

    nodes = {node["name"]: node for node in found["nodes"]}
    assert nodes.keys() == names
    core1 = {"site": "Oslo", "role": "Core Switch", "rack": "R1", "tenant": "Acme & Søn"}
    core1 |= {"tag": ["Blue", "Gold"], "status": "active", "longitude": "10.75"}
    assert {name: nodes["core1"][name] for name in core1} == core1
    assert (nodes["acc2"]["status"], nodes["branch"]["site"]) == ("failed", "Bergen")
    assert (nodes["WAN"]["role"], nodes["WAN"]["provider"]) == ("provider network", "Telco")

    left_out = {
        "an end is a management interface": ["core1 mgmt, oob e1"],
        "the cable is planned": ["acc1 e3, core2 e6"],
        "the cabling cannot be traced to another interface": ["branch e4"],
        "the circuit is offline": ["WAN M3, branch e3"],
        "the device is failed": ["acc2 e1, core1 e5"],
        "the device is planned": ["acc3 e1, core2 e5"],
        "the interface is disabled": ["acc1 e4, core1 e6"],
        "the module is failed": ["acc1 e5, core2 m1"],
    }
    assert {why: list(map(_ends, found["omissions"][why])) for why in left_out} == left_out
    assert len(found["warnings"]) == len(left_out)


def _ends(name):
    return ", ".join(sorted(name.split(" <-> ")))
