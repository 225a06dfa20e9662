"""What the page makes plain: the first screen, the search, the filters, suggestions and plans."""

from dataclasses import replace

import pyarrow as pa
import pytest

from tecc_db.audit.evaluation import AuditRequest
from tecc_db.audit.policy import Policy, Rule
from tecc_db.planning.plan import Change, run_plan
from tecc_db.planning.suggest import mending
from tecc_db.queries import resolve
from tecc_db.report import write_plan_html, write_suggestion_html
from tecc_db.report.page import scene
from tests.networks import make_network
from tests.report import scenes
from tests.report.audits import CORE, NOW, audit, night_after
from tests.report.browser import labels, place_of, shapes

PHONE = {"width": 390, "height": 844, "is_mobile": True, "has_touch": True}
SHOWN = "[...document.querySelectorAll('.finding:not([hidden])')].map((row) => +row.dataset.rank)"


@pytest.fixture(scope="module")
def campus():
    return scenes.campus()


def shown(page):
    return set(page.evaluate(SHOWN))


def involving(result, is_wanted):
    """The ranks of the findings in which such a node fails, ends a link, or is cut off."""
    keys = result.network.node_keys.to_pylist()
    return {
        finding.rank
        for finding in result.findings()
        for key in [
            *(keys[node] for node in result.cut_off(finding.rank)),
            *(end.key for link in finding.links for end in (link.source, link.target)),
            *([finding.node.key] if finding.node else []),
        ]
        if is_wanted(key)
    }


def test_the_first_screen_says_who_is_cut_off_and_what_mends_it(report, campus):
    with report(campus, java_script_enabled=False) as page:
        _, who, mend = page.locator("#answers > div").all_inner_texts()
        assert "40 nodes at Building 7 if the link b7-dist1 - core1" in who
        assert "Add b7-dist" in mend
        link = page.locator("#answers a").first
        assert link.get_attribute("href") == "https://netbox.example/dcim/devices/b7-dist1/"
        assert page.locator(".finding").count() == campus.finding_count
        assert page.is_hidden("#filters") and page.is_hidden("#drawing")


def test_a_campus_hangs_from_its_anchors_and_only_the_violation_is_red(report, campus):
    with report(campus) as page:
        names = ["gw1", "core1", "b7-dist1", "b7-dist2", "b7-acc1"]
        gateway, core, one, other, access = (place_of(page, name)["y"] for name in names)
        assert gateway < core < one == other < access
        across = [place_of(page, f"b{number}-dist1")["x"] for number in range(1, 11)]
        assert across == sorted(across)
        assert {"gw1", "gw2", "core1", "core2", "Building 1"} < set(labels(page))
        assert labels(page, ".site.hit") == ["Building 7"]
        drawn = {
            layer: shapes(page, layer).count("M") for layer in ("failed", "cut-off", "suggested")
        }
        assert drawn == {"failed": 1, "cut-off": 14, "suggested": 1}
        assert sum(map(int, labels(page, ".count.hit"))) == 26


def test_what_the_policy_allows_is_not_red(report):
    with report(scenes.campus(scenes.campus_network(3, single_homed=None))) as page:
        assert page.inner_text("h1 strong") == "Passed"
        assert shapes(page, "failed") == shapes(page, "cut-off") == shapes(page, "sites-hit") == ""
        page.click(".finding")
        assert "bad" not in page.get_attribute("#drawing", "class")


def test_search_finds_every_finding_that_involves_a_device(report, campus):
    with report(campus) as page:
        page.keyboard.press("/")
        page.keyboard.type("B7-ACC12-AP3")
        expected = involving(campus, lambda key: key == "b7-acc12-ap3")
        assert shown(page) == expected
        assert page.locator(".finding:visible").count() == len(expected) > 3
        assert page.inner_text("#tally") == f"{len(expected)} of 512 listed findings"
        assert "b7-acc12-ap3" in labels(page, ".strong")
        page.fill("#search", "b2-acc3")
        page.click("[aria-label='Fail b2-acc3']")
        assert page.inner_text("#victims") == "b2-acc3-ap1, b2-acc3-ap2"
        assert page.get_attribute(".chip a", "href").endswith("/b2-acc3/")
        page.fill("#search", "no such thing")
        assert shown(page) == set()
        page.fill("#search", "")
        assert len(shown(page)) == campus.finding_count


@pytest.mark.parametrize("contracted", [False, True])
def test_filters_by_site_role_and_kind_combine(report, monkeypatch, contracted):
    if contracted:
        monkeypatch.setattr(scene, "fits_whole", lambda network: False)
    result = scenes.campus(scenes.campus_network(3, single_homed=2, switches=3))
    with report(result) as page:
        page.select_option("#site", label="Building 2")
        assert shown(page) == involving(result, lambda key: key.startswith("b2-"))
        page.select_option("#role", label="distribution")
        expected = involving(result, lambda key: key.startswith("b2-dist"))
        assert shown(page) == expected
        page.select_option("#kind", label="Chain")
        assert shown(page) == expected & set(result.ranks(kinds=["chain"])) != set()


def test_filters_by_status_and_ruling(report):
    result = night_after()
    with report(result) as page:
        assert page.is_hidden("#site")
        for status in ("lost", "new", "worse", "known", "resolved"):
            page.select_option("#status", status)
            assert shown(page) == set(result.ranks(statuses=[status]))
        page.select_option("#status", "violation")
        assert shown(page) == set(result.ranks(rulings=["violation"]))
        assert page.locator("h2:visible").count() == 1


def test_the_last_of_thousands_of_findings_can_be_found(report):
    result = scenes.campus(scenes.campus_network(buildings=40, switches=24))
    assert result.finding_count > 4000
    with report(result) as page:
        page.fill("#search", "b9-acc9-ap2")
        assert shown(page) == involving(result, lambda key: key == "b9-acc9-ap2")


def test_only_a_web_address_becomes_a_link(report):
    network = make_network([*CORE, ("c1", "a"), ("a", "b")])
    urls = ["javascript:alert(1)", 'https://netbox.example/"><img src=x>', *[None] * 4]
    with report(audit(replace(network, node_urls=pa.array(urls)))) as page:
        page.click(".finding")
        assert page.inner_text("#victims") == "a, b"
        assert {link.get_attribute("href") for link in page.locator("a").all()} == {urls[1]}


def test_on_a_phone(report, campus):
    with report(campus, **PHONE) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        stage = page.locator("#stage").bounding_box()
        assert stage["y"] + stage["height"] < PHONE["height"]
        page.tap("#drawing", position=place_of(page, "b7-dist1"))
        assert "39 nodes are cut off" in page.inner_text("#caption")
        row = page.locator(".finding").nth(20)
        row.tap()
        figure = page.locator("figure").bounding_box()
        assert figure["y"] == 0
        assert figure["height"] <= row.bounding_box()["y"] < PHONE["height"]


def test_suggested_links_are_listed_and_drawn(report, campus):
    (link,) = mending(campus)
    with report(campus, [link, link], write=write_suggestion_html) as page:
        assert page.inner_text("h1") == "Suggested 2 new links."
        assert f"Add {link.source.label} - {link.target.label}" in page.inner_text("#answers")
        assert shapes(page, "suggested").count("M") == 2


@pytest.mark.parametrize("width", [1280, 390])
def test_a_crowded_map_opens_at_its_violation_however_far_the_remedy_leads(report, width):
    places = {f"{x}/{y}": (x, y) for x in range(30) for y in range(20)}
    steps = [((x, y), end) for x, y in places.values() for end in ((x + 1, y), (x, y + 1))]
    links = [(f"{x}/{y}", f"{u}/{v}") for (x, y), (u, v) in steps if u < 30 and v < 20]
    network = make_network([*links, ("29/10", "spur")], places=places | {"spur": (30, 10)})
    result = audit(network, policy=Policy((Rule("single", survive=1),)))
    (link,) = mending(result)
    (far,) = result.model.catalog.nodes(resolve.find_nodes(network, ["0/0"]))
    (spur,) = (end for end in (link.source, link.target) if end.key == "spur")
    link = replace(link, source=spur, target=far)
    with report(result, [link], write=write_suggestion_html, width=width) as page:
        near, end = (place_of(page, name)["x"] for name in ("29/10", "spur"))
        assert near > 0 and near + 30 < end < width


def planned(campus, **change):
    return run_plan(campus.network, Change(**change), AuditRequest(NOW, None, campus.model.options))


def test_a_plan_is_drawn_before_and_after(report, campus):
    change = planned(campus, drain=["b3-dist2"], add=[("b7-dist2", "core2")])
    with report(change, write=write_plan_html) as page:
        assert page.inner_text("h1") == f"Worse {change.plan.headline}"
        counts = [shapes(page, layer).count("M") for layer in ("added", "drained", "removed")]
        assert counts == [1, 1, 14]
        assert labels(page, ".site.hit") == ["Building 3"]
        place = place_of(page, "core1")
        page.click("#drawing", position=place)
        assert "At Building 3." in page.inner_text("#failing")
        page.click("#before")
        assert "At Building 7." in page.inner_text("#failing")
        assert shapes(page, "added") == shapes(page, "removed") == shapes(page, "drained") == ""
        assert place_of(page, "core1") == place


def test_a_large_plan_draws_its_change(report, campus, monkeypatch):
    monkeypatch.setattr(scene, "fits_whole", lambda network: False)
    change = planned(campus, between=[("b3-dist2", "core2")], add=[("b7-dist2", "core2")])
    with report(change, write=write_plan_html) as page:
        assert [shapes(page, layer).count("M") for layer in ("added", "removed")] == [1, 1]
        assert page.is_hidden("#before")
