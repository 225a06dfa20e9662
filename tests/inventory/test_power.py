"""Cords, PDUs, feeds and power panels."""

import pytest

from tecc_db.inventory.records import POWER_PORT
from tests.inventory.brute_force import victims
from tests.inventory.sketch import CORE, Sketch


@pytest.fixture
def s():
    """A switch with one cord in PDU a, on feed A of panel PA. Its other cord is the test's."""
    sketch = Sketch()
    sketch.uplinks("sw")
    sketch.plug("a", sketch.feed("A", "PA"))
    sketch.plug("sw", "a")
    return sketch


ONLY_A = set(), {f"power: {name}": {"sw"} for name in ("a", "A", "PA")}


def test_two_sides_fail_only_together(s):
    s.plug("b", s.feed("B", "PB"))
    s.plug("sw", "b")
    assert s.weak("power") == (set(), {})
    found = s.read()
    parts = {name: (kind, key) for kind, key, name, *_ in found["fault_tree"]["parts"]}
    pairs = [
        {x, y} for x in parts for y in parts if x < y and victims(found, [parts[x], parts[y]], CORE)
    ]
    assert len(pairs) == 9 and all(len(pair & {"a", "A", "PA"}) == 1 for pair in pairs)


@pytest.mark.parametrize(
    "second_cord",
    [
        lambda s: s.plug("sw", "b", status="planned"),
        lambda s: s.plug("sw", s.feed("B", "PB", "offline")),
        lambda s: s.plug("sw", s.outlet("b", status="faulty")),
        lambda s: s.plug("sw", "b", module=s.module("sw", "PSU 2", "failed")),
        lambda s: (s.device("b", "failed"), s.plug("sw", "b")),
        lambda s: (s.plug("b", s.feed("B", "PB", "failed")), s.plug("c", "b"), s.plug("sw", "c")),
        lambda s: (s.feed("up", "Mains", "failed", "PB"), s.plug("sw", s.feed("B", "PB"))),
    ],
)
def test_a_second_supply_that_does_not_work_is_none(s, second_cord):
    second_cord(s)
    assert s.weak("power") == ONLY_A


def test_panels_may_hang_on_one_panel(s):
    s.plug("sw", s.feed("B", "PB"))
    for panel in ("PA", "PB"):
        s.feed(f"to {panel}", "Mains", destination=panel)
    assert s.weak("power") == (set(), {"power: Mains": {"sw"}})


@pytest.mark.parametrize(("status", "cut_off"), [("failed", {"x", "blade"}), ("planned", set())])
def test_a_device_whose_only_supply_is_broken_is_down(s, status, cut_off):
    s.uplinks("x", "blade")
    s.tie("blades", s.device("blade"), s.device("chassis"))
    s.plug("b", s.feed("B", "PB", status))
    s.plug("x", "b")
    s.plug("chassis", "b")
    assert s.weak()[0] == cut_off
    assert ("the device is without power" in s.read()["omissions"]) == bool(cut_off)


def test_an_outlet_is_dead_with_the_input_that_it_names(s):
    s.plug("twin", s.feed("B", "PB"))
    broken = s.plug("twin", s.feed("C", "PC", "failed"))
    s.plug("sw", s.outlet("twin", broken))
    assert s.weak("power") == ONLY_A


def test_a_multiplexer_and_a_chassis_need_their_power(s):
    rear, (front,) = s.panel("amplifier")
    s.cable("core", rear)
    s.cable(front, "far")
    s.uplinks("blade")
    s.tie("blades", s.device("blade"), s.device("chassis"))
    s.plug("amplifier", "b")
    s.plug("chassis", "c")
    _, weak = s.weak("power")
    assert (weak["power: b"], weak["power: c"]) == ({"far"}, {"blade"})


def test_a_pdu_that_is_a_node_fails_as_one_device(s):
    s.uplinks("a")
    _, weak = s.weak()
    assert weak["node: a"] == weak["power: a"] == {"sw"}
    assert weak["power: A"] == {"a", "sw"}


def test_a_cord_that_does_not_say_which_ends_meet_invents_no_supply(s):
    s.uplinks("x", "y")
    ports = [(POWER_PORT, s.add("power_ports", s.device(name), None, "in")) for name in "xy"]
    s.cable(ports, [s.outlet("b"), s.outlet("c")])
    _, weak = s.weak("power")
    assert (weak["power: b"], weak["power: c"]) == ({"x"}, {"y"})
    s.tables["terminations"] = [end._replace(connector=None) for end in s.tables["terminations"]]
    assert s.assumed()["partial_power"].subject == "the power of 3 nodes"


def test_pdus_in_a_circle_and_in_a_long_chain(s):
    s.uplinks("x")
    for number in range(1500):
        s.plug(f"pdu{number}", f"pdu{(number + 1) % 1500}")
    s.plug("x", "pdu0")
    assert len(s.rows().fault_tree.parts) == 1503


def test_what_is_not_recorded_is_said(s):
    assert s.assumed()["partial_power"].message.startswith(
        "A node whose power is not recorded never loses it: core."
    )
    s.plug("core", "b")
    assert s.assumed()["partial_power"].subject == "what feeds 1 PDU"
    s.plug("b", s.feed("B", "PB"))
    assert s.assumed() == {}
