import pytest

from tecc_db import InputError
from tecc_db.model.listed import attribute_values, group_names
from tests.networks import ask

NODES = ["hub", "leaf*", "leaf1", "leaf2", "spine1", "role=leaf"]
STAR = ask(
    [("hub", node) for node in NODES[1:]],
    attributes={
        "role": {"leaf1": "leaf", "leaf2": "leaf", "spine1": "spine"},
        "site": {"leaf1": "Amsterdam, NL", "leaf2": "Oslo", "spine1": "Amsterdam, NL"},
        "site_slug": {"leaf1": "ams1", "spine1": "ams1"},
        "tag": {"leaf2": '["edge", "lab"]', "hub": "{edge}"},
    },
)


@pytest.mark.parametrize(
    ("selector", "chosen"),
    [
        ("leaf?", ["leaf*", "leaf1", "leaf2"]),
        ("leaf*", ["leaf*"]),  # an exact key comes first
        ("role=leaf", ["role=leaf"]),
        ("role=l*", ["leaf1", "leaf2"]),
        ("site=Amsterdam, NL", ["leaf1", "spine1"]),
        ({"role": ["leaf", "spine"], "site": "ams*"}, ["leaf1", "spine1"]),
        ({"tag": "edge"}, ["hub", "leaf2"]),
        (["hub", {"name": "spine?"}], ["hub", "spine1"]),
    ],
)
def test_what_a_selector_chooses(selector, chosen):
    assert [node.key for node in STAR.what_if(nodes=selector).failed_nodes] == chosen


@pytest.mark.parametrize(
    ("selector", "message"),
    [
        ("rol=leaf", "no attribute 'rol'. Did you mean 'role'"),
        ({"role": "lef"}, "Did you mean 'leaf'"),
        ({"role": "spine", "site": "Oslo"}, "No node matches"),
        ("core*", "No node's key or name matches"),
    ],
)
def test_one_that_chooses_nothing_is_an_error(selector, message):
    with pytest.raises(InputError, match=message):
        STAR.cuts(endpoints=selector)


def test_a_misspelt_value_beside_a_good_one_draws_a_warning():
    (warning,) = STAR.cuts(endpoints={"role": ["leaf", "spien"]}).warnings
    assert warning == "No node's role is 'spien'. Did you mean 'spine'?"


def test_a_site_fails_as_one_and_says_who_has_none():
    result = STAR.cuts(fail_together="tag", anchors="leaf1")
    (site,) = (cut for cut in result.cuts if cut.kind == "site")
    assert (site.failure.sites, site.nodes_cut_off) == (("tag=edge",), 3)
    assert result.warnings[0].startswith("4 nodes have no tag")


@pytest.mark.parametrize(
    "text",
    [
        '["d", "e f"]',
        '{d,"e f"}',
        "{ d , e f , NULL}",
        "['d', 'e f']",
        "d; e f",
        '[["d"], ["e f"]]',
    ],
)
def test_spellings_of_a_list(text):
    assert group_names(text) == ["d", "e f"]
    assert attribute_values(text) == (["d; e f"] if ";" in text else ["d", "e f"])
