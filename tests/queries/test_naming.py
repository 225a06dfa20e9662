import json

import numpy as np
import pytest

from tecc_db import InputError
from tests.networks import ask

PATH = ask(
    [(7, 8), (8, 9), (9, 10), (9, 10)],
    ids=["a", "b", "c", "d"],
    names={7: "Oslo", 8: "7", 9: "twin", 10: "twin"},
    link_names=["uplink", None, "lag", "lag"],
    groups={"duct": [2, 3]},
)


@pytest.mark.parametrize("given", [7, "7", "Oslo", np.int64(7), 7.0])
def test_a_key_comes_before_a_name(given):
    assert PATH.check(given, 9).a.to_dict() == {"key": 7, "name": "Oslo"}


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: PATH.check("olso", 9), "node 'olso' was not found. Did you mean 'Oslo'"),
        (lambda: PATH.check("007", 9), "'007' was not found"),
        (lambda: PATH.check(2**70, 9), "was not found"),
        (lambda: PATH.check("\udcff", 9), "was not found"),
        (lambda: PATH.check(None, 9), "None cannot name a node"),
        (lambda: PATH.check("twin", 9), r"ambiguous: it fits 2 \(9, 10\)"),
        (lambda: PATH.what_if(["lag"]), r"ambiguous: it fits 2 \('c', 'd'\)"),
        (lambda: PATH.what_if(["uplnk"]), "Did you mean 'uplink'"),
        (lambda: PATH.what_if(groups=["dcut"]), "Did you mean 'duct'"),
        (lambda: ask([(1, 2)]).what_if(groups=["duct"]), "--risk-groups"),
        (lambda: PATH.what_if(between=[(7, 9)]), "No link joins 'Oslo' and 'twin'"),
        (lambda: PATH.what_if(between=(7, 8)), "not a pair of nodes"),
        (lambda: PATH.what_if(), "Nothing fails"),
        (lambda: PATH.cuts(anchors=["gw"]), "anchor 'gw' was not found"),
        (lambda: PATH.cuts(limit=-1), "0 or more"),
        (lambda: ask([]).check("a", "b"), "'a' was not found"),
    ],
)
def test_refusals_name_the_cause(ask, message):
    with pytest.raises(InputError, match=message):
        ask()


def test_near_matches_among_many_nodes():
    network = ask([("hub", f"switch-{n}.example") for n in range(6000)])
    with pytest.raises(InputError, match=r"Did you mean 'switch-5432\.example'"):
        network.check("hub", "swtich-5432.example")


@pytest.mark.parametrize(
    "failure", [{"links": ["c", "d"]}, {"between": [("10", "9")]}, {"groups": "duct"}]
)
def test_ways_to_name_a_failure(failure):
    result = PATH.what_if(*failure.pop("links", ()), **failure)
    assert (result.cut_off, result.cut_off_names) == ([10], ["twin"])
    assert result.failed_links.ids == ["c", "d"]


def test_either_row_names_a_link_that_is_stored_twice():
    network = ask([(1, 2), (2, 1), (2, 3)], ids=[10, 11, 12], merge=True)
    assert network.what_if(["10"]).cut_off == network.what_if(["11"]).cut_off == [1]


def test_keys_of_mixed_types_stay_apart_and_become_json():
    network = ask([(7, "7"), ("7", b"\x01\xff"), (7, 8)])
    assert [network.check(key, 8).a.key for key in (7, "7", "01ff", "8")] == [
        7,
        "7",
        b"\x01\xff",
        8,
    ]
    assert json.loads(json.dumps(network.what_if([1]).to_dict()))["cut_off"] == ["01ff"]


def test_limit_says_what_it_left_out():
    result = PATH.cuts(limit=1)
    assert ([cut.links.ids for cut in result.cuts], result.left_out) == ([["b"]], 3)
    ring = ask([(n, (n + 1) % 10) for n in range(10)])
    result = ring.cuts(link=0, limit=1)
    assert (result.partners.ids, result.partners_left_out) == ([5], 8)
    assert (result.cuts[0].chain, result.cuts[0].cut_pairs) == (1, 45)


def test_warns_of_nodes_that_never_reach_an_anchor():
    result = ask([(1, 2), (3, 4)]).what_if([0, 1], anchors=[1])
    assert result.cut_off == [2]
    assert "2 nodes have no path to an anchor" in result.warnings[0]


def test_an_empty_network_has_no_cuts_and_needs_no_links():
    assert ask([]).cuts().cuts == ask([]).suggest(2).links == ()
