"""Cards, panels, chassis and providers, and what they are called."""

import pytest

from tests.inventory.sketch import Sketch


def test_a_card_takes_the_cards_in_it_and_equal_bays_are_told_apart():
    s = Sketch()
    for slot, far in [("Slot 1", "a"), ("Slot 2", "b")]:
        card = s.module("core", slot)
        for cage in ("Port 1", f"Port {far}"):
            s.cable(s.port("core", module=s.module("core", cage, inside=card)), far)
    assert s.weak("card") == (set(), {"card: core Slot 1": {"a"}, "card: core Slot 2": {"b"}})
    names = {part.name: part.aliases for part in s.rows().fault_tree.parts}
    assert names["core Slot 1 Port 1"] == ("core Port 1",)
    assert names["core Port a"] == ("core Slot 1 Port a",)


def test_keys_last_through_new_names_and_a_replaced_card():
    s = Sketch()
    rear, (front,) = s.panel("odf")
    near, far = s.circuit("X", sides="AZ")
    s.cable(s.port("core", module=s.module("core", "Slot 1")), rear)
    s.cable(front, near)
    s.cable(far, "a")
    s.plug("pdu", s.feed("A", "PA"))
    s.plug("a", "pdu")
    before = s.rows().fault_tree
    for table in ("devices", "module_bays", "power_feeds", "power_panels"):
        s.tables[table] = [each._replace(name=f"new {each.name}") for each in s.tables[table]]
    s.tables["circuits"] = [each._replace(provider="Renamed") for each in s.tables["circuits"]]
    s.tables["modules"] = [each._replace(id=999) for each in s.tables["modules"]]
    s.tables["interfaces"][0] = s.tables["interfaces"][0]._replace(module=999)
    after = s.rows().fault_tree
    assert len(before.parts) == 6 and after.dependencies == before.dependencies
    assert not {part.name for part in before.parts} & {part.name for part in after.parts}


def test_a_panel_that_is_a_node_is_one_element():
    s = Sketch()
    for _ in range(2):
        rear, (front,) = s.panel("shelf")
        s.cable("core", rear)
        s.cable(front, "far")
    assert s.weak("panel")[1] == {"panel: shelf": {"far"}}
    assert s.rows().fault_tree.parts[0].attributes == {"site": ("Main",)}
    s.uplinks("shelf")
    assert (s.weak("panel")[1], s.weak("node")[1]["node: shelf"]) == ({}, {"far"})


@pytest.mark.parametrize("status", ["failed", "planned"])
def test_nothing_works_inside_what_is_out_of_service(status):
    s = Sketch()
    optic = s.module("core", "Port 1", inside=s.module("core", "Slot 1", status))
    s.cable(s.port("core", module=optic), "a")
    rear, (front,) = s.panel("odf", module=s.module("odf", "Cassette", status))
    s.cable("core", rear)
    s.cable(front, "b")
    s.tie("blades", s.device("sled"), s.device("chassis", status))
    s.tie("blades", s.device("c"), s.device("sled"))
    s.cable("core", "c")
    assert s.weak()[0] == {"a", "b", "c"}
    assert s.pairs(in_service=[status.title()]) == ["a core", "b core", "c core"]


def test_a_circuit_and_a_cable_go_by_the_names_that_operators_use():
    s = Sketch()
    near, far = s.circuit("CID-1", sides="AZ")
    cable = s.cable("core", near, label="A-17")
    s.cable(far, "a")
    s.cable("core", "a", status="planned", label="unused")
    circuit = f"circuit #{s.ids['CID-1']} (Telco CID-1)"
    assert dict(s.rows().fault_tree.group_aliases) == {
        "A-17": f"cable #{cable} (A-17)",
        "CID-1": circuit,
        "Telco CID-1": circuit,
    }
