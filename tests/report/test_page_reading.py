"""What a reader does with the page: checks what it rests on, searches, sends and prints it."""

import re

import pytest

from tecc_db.audit.evaluation import AuditRequest
from tecc_db.audit.policy import Policy, Rule
from tecc_db.model.failure_options import FailureOptions
from tecc_db.planning.plan import Change, run_plan
from tecc_db.report import outline, write_html, write_plan_html, write_suggestion_html
from tecc_db.report.page import marks, scene
from tests.audit.auditing import judge, path, ring
from tests.networks import make_network
from tests.report import scenes
from tests.report.audits import CORE, NOW, audit
from tests.report.browser import place_of, shapes

SINGLE = Policy((Rule("single", survive=1),))


def arrive(page, link):
    """Opens an address as its recipient would."""
    page.evaluate("(link) => history.replaceState(null, '', link)", link)
    page.reload()


def planned(network, **change):
    request = AuditRequest(NOW, None, FailureOptions.of(anchors="c1"))
    return run_plan(network, Change(**change), request)


@pytest.mark.parametrize("command", ["audit", "suggest", "plan"])
def test_every_page_says_what_was_checked_and_assumed(report, command):
    network = make_network(CORE, attributes={"feed": {"c2": "A"}})
    options = FailureOptions.of(anchors="c1", supplies="feed")
    result = judge(network, policy=SINGLE, options=options, now=NOW)[0]
    change = run_plan(network, Change(add=[("c1", "c2")]), AuditRequest(NOW, SINGLE, options))
    subject, write, assumptions = {
        "audit": ([result], write_html, result.assumptions),
        "suggest": ([result, []], write_suggestion_html, result.assumptions),
        "plan": ([change], write_plan_html, change.plan.assumptions),
    }[command]
    with report(*subject, write=write, java_script_enabled=False) as page:
        line = page.inner_text("header #rests-on")
        assert re.match(r"Could fail: \d links\. Not checked: .*power \(would break 'single'", line)
        assert page.inner_text("header").count("Could fail") == 1
        assert page.locator("#assumed li").all_inner_texts() == outline.assumed(assumptions) != []
        assert page.title().endswith(" the network around c1")


def test_weight_and_impact_stand_beside_counts_and_no_link_is_said_to_mend_power(report):
    network = scenes.powered(feeds="A")
    options = FailureOptions.of(
        anchors="c1", supplies="feed", also_fail="power", weight="customers", impact="tenant"
    )
    with report(judge(network, policy=SINGLE, options=options, now=NOW)[0]) as page:
        _, who, mend = page.locator("#answers > div").all_inner_texts()
        assert "2 nodes with 1,200.5 customers if power from A fails" in who
        assert "Affects tenant Acme and Initech." in who
        assert "No link helps a node that loses its power" in mend
        assert page.text_content(".finding[data-kind=power] .impact") == "2 1,200.5 customers"


def test_a_selection_can_be_sent(report):
    links = [*CORE, ("c1", "a & b"), ("c2", "a & b")]
    with report(audit(make_network(links, groups={"Duct #7": [0, 6]}), "c3")) as page:
        page.click(".finding[data-kind=chain]")
        page.wait_for_url(re.compile("#finding=chain"))
        caption = page.inner_text("#caption")
        page.reload()
        assert page.inner_text("#caption") == caption
        assert page.get_attribute("[aria-pressed=true].finding", "data-kind") == "chain"

        page.keyboard.press("Escape")
        for name in ("Duct #7", "c2"):
            page.fill("#search", name)
            page.click(f"[aria-label='Fail {name}']")
        page.wait_for_url(re.compile("#part=.*&node=c2$"))
        page.reload()
        assert page.inner_text("#caption") == (
            "If 1 node and Duct #7 fail, 1 node is cut off: a & b"
        )
        arrive(page, "#node=c2&node=sold")
        assert page.inner_text("#caption") == "The address names what this page cannot show: sold."


def test_on_paper_the_whole_drawing_is_scaled_to_fit(report):
    with report(audit(make_network(ring(range(12)))), width=1800) as page:
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 600, "height": 900})
        stage, drawn = (page.locator(part).bounding_box() for part in ("#stage", "#nodes"))
        for start, length in (("x", "width"), ("y", "height")):
            assert stage[start] < drawn[start]
            assert drawn[start] + drawn[length] < stage[start] + stage[length]


def test_the_keys_of_the_search_box_and_nodes_that_share_a_name(report):
    names = {"p": "switch", "q": "switch", "r": "ap", "s": "ap"}
    sites = {"p": "East", "q": "West", "r": "East", "s": "East"}
    links = [*CORE, ("c1", "p"), ("c1", "q"), ("p", "r"), ("p", "s")]
    with report(audit(make_network(links, names=names, attributes={"site": sites}), "c1")) as page:
        page.fill("#search", "switch")
        page.click("[aria-label='Fail switch (East)']")
        assert page.inner_text("#victims") == "ap (r), ap (s)"
        page.keyboard.press("/")
        page.keyboard.type("c4")
        assert page.input_value("#search") == "c4"
        page.keyboard.press("Escape")
        assert (page.input_value("#search"), page.inner_text("#tally")) == ("", "")
        page.keyboard.press("Escape")
        assert page.inner_text("#victims") == "ap (r), ap (s)"
        page.keyboard.press("Escape")
        assert page.locator("#victims").count() == 0


def test_search_finds_a_chain_by_any_pair_that_cuts_a_device_off(report):
    """Any leaf of an even ring can be cut off, but no node of a mesh that is most of all."""
    leaves = [(node, f"leaf-{node}") for node in "pqrstu"]
    with report(audit(make_network([*ring("pqrstu"), *leaves]))) as page:
        for _, leaf in leaves:
            page.fill("#search", leaf)
            assert page.locator(".finding[data-kind=chain]:visible").count() == 1
    with report(audit(make_network([*CORE, *path(["c1", "p", "q", "c2"])]))) as page:
        page.fill("#search", "c4")
        assert page.locator(".finding[data-kind=chain]:visible").count() == 0


@pytest.mark.parametrize("has_room", [True, False])
def test_search_finds_a_victim_inside_a_dot_or_says_that_it_cannot(report, monkeypatch, has_room):
    monkeypatch.setattr(scene, "fits_whole", lambda network: False)
    if not has_room:
        monkeypatch.setattr(marks, "MOST_BYTES_OF_NAMES", 0)
    far = [f"far{number}" for number in range(8)]
    links = [*CORE, ("c1", "far0"), *ring(far) * 2]
    with report(audit(make_network(links), "c2", policy=SINGLE)) as page:
        page.fill("#search", "far7")
        assert page.locator(".finding[data-kind=bridge]:visible").count() == has_room
        assert ("too many to search" in page.inner_text("#tally")) != has_room


def test_each_side_of_a_plan_has_its_own_cuts_and_what_goes_dark_stands_apart(report):
    network = make_network([*CORE, *path(["c1", "a", "c2"]), ("c3", "b")])
    with report(
        planned(network, between=[("a", "c2"), ("b", "c3")]), write=write_plan_html
    ) as page:
        assert [shapes(page, layer).count("M") for layer in ("dark", "cut-off")] == [1, 1]
        page.click("#drawing", position=place_of(page, "c4"))
        assert shapes(page, "all-chain") == shapes(page, "marked") == ""
        page.click("#before")
        assert shapes(page, "dark") == ""
        # The chain through a, and c3 as the cut node of b.
        assert [shapes(page, layer).count("M") for layer in ("all-chain", "marked")] == [2, 1]
        page.wait_for_url(re.compile("#side=before&node=c4$"))
        page.reload()
        assert page.get_attribute("#before", "aria-pressed") == "true"


def test_all_victims_can_be_listed_and_their_switch_comes_first(report):
    links = [*CORE, ("c1", "switch"), *(("switch", f"ap{number}") for number in range(250))]
    with report(audit(make_network(links), "c2")) as page:
        page.click(".finding[data-kind=bridge]")
        assert re.fullmatch(r"switch, ap0, .*, and 51 more", page.inner_text("#victims"))
        folded = page.locator("#caption").bounding_box()["height"]
        page.click("text=List all")
        assert len(page.inner_text("#victims").split(", ")) == 251
        assert page.locator("#caption").bounding_box()["height"] > 3 * folded


def test_a_phone_shows_the_worst_violation_before_a_newer_one(report):
    links = [*CORE, *path(["c1", "x", "y", "z"])]
    _, history = judge(make_network(links), policy=SINGLE, now=NOW.replace(day=30))
    result = audit(make_network([*links, ("c2", "new")]), policy=SINGLE, history=history)
    with report(result, width=390) as page:
        assert page.locator("#answers b.violation:visible").all_inner_texts() == ["3 nodes"]


def test_a_page_names_the_inventory_of_a_network_without_a_name(report):
    devices = dict.fromkeys("ab", ("East", "core"))
    network = scenes.inventory([("a", "b")], devices, url="https://me:secret@netbox.example:8/{}")
    with report(audit(network), java_script_enabled=False) as page:
        assert page.title() == "No policy: Audit of the network in netbox.example"
