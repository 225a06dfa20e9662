"""The operator's network through the whole product, from a recorded API to a verdict."""

import json

import pytest

import tecc_db
from tests.inventory.live.installation import RELEASES
from tests.inventory.operator_network import CUT_OFF_ALREADY, options, sound_nodes, weak_points
from tests.inventory.replay import Reply

NETBOX = RELEASES[0]
PATHS = 'anchors = { role = "Core" }\nno_transit = { role = "Branch" }\n'
EVERYTHING = f'{PATHS}node_failures = true\nalso_fail = ["power", "card", "provider"]\n'


def rule(nodes, more=""):
    return f'[[require]]\nname = "rule"\nsurvive = 1\nnodes = {json.dumps(sorted(nodes))}\n{more}'


@pytest.fixture
def operator(serve, tmp_path):
    class Operator:
        def __init__(self, release=NETBOX, **changes):
            self.server = serve(f"{release}-operator")
            self._options = options(release) | changes

        def read(self):
            return tecc_db.read(self.server.url, preset=self.server.system, **self._options)

        def policy(self, text):
            (tmp_path / "policy.toml").write_text(text)
            return tmp_path / "policy.toml"

        def audit(self, text):
            return self.read().audit(policy=self.policy(text)).to_dict()

    return Operator


@pytest.mark.parametrize("release", RELEASES)
def test_the_audit_finds_each_weakness_and_passes_what_is_sound(operator, release):
    weights = 'weight = "vms"\nimpact = ["served_tenants"]\n'
    audit = operator(release).audit(EVERYTHING + weights + rule(sound_nodes(release)))
    assert audit["verdict"] == "passed"
    found = {}
    for finding in audit["findings"]:
        if len(finding["elements"]) == 1 and finding["cut_off"]:
            kind, name = (finding["elements"][0][key] for key in ("kind", "name"))
            if kind == "link":
                (link,) = finding["links"]
                name = ", ".join(sorted([link["source_name"], link["target_name"]]))
            if not name.startswith("internet via"):  # it fails just as its one link does
                found[f"{kind}: {name}"] = set(finding["cut_off_names"]) - CUT_OFF_ALREADY
    assert found == weak_points(release)
    worst = audit["findings"][0]
    assert worst["weight_cut_off"] == 15
    assert worst["impact"] == {"served_tenants": ["Acme", "Globex", "Hosting"]}


def test_what_fails_goes_by_the_names_that_operators_use(operator):
    network = operator()
    reading, policy = network.read(), network.policy(PATHS)
    for names, expected in [
        (["north-pe Slot 1"], {"north-pe"}),
        (["south-mux"], {"south-pe"}),
        (["DUCT-7"], {"harbour-pe"}),
        (["DF-2", "SPAN-1"], {"north-pe"}),
        (["Alpha"], {"birch-rt1", "birch-rt2"}),
        (["DIA-DUNE-1"], {"dune-edge"}),
        (["dune-east", "dune-west"], {"dune-edge"}),
        (["east-ats"], {"east-store"}),
        (["E4-A"], set()),
        (["E4-A", "E4-B"], {"east-ats", "east-store"}),
    ]:
        cut_off = set(reading.what_if(fail=names, policy=policy).cut_off_names)
        assert cut_off - CUT_OFF_ALREADY == expected, names


@pytest.mark.parametrize(
    ("policy", "kind", "name"),
    [
        (f'{PATHS}fail_together = ["rack"]\n{rule(["ridge-pe"])}', "site", "Ridge ODF"),
        (
            f'{PATHS}also_fail = ["power"]\nignore = {{ role = "PDU" }}\n{rule(["east-store"])}',
            "power",
            "east-ats",
        ),
        (
            f'{PATHS}also_fail = ["provider"]\nignore_links = ["*DIA-EAST-2"]\n'
            + rule(["east-host1"], 'reach = { role = "internet" }'),
            "provider",
            "Gamma",
        ),
    ],
    ids=["a rack without nodes", "an ignored PDU", "the internet"],
)
def test_witnesses(operator, policy, kind, name):
    (violation,) = operator().audit(policy)["violations"]
    (element,) = violation["witness"]["elements"]
    assert element["kind"] == kind and name in element["name"]


def test_no_link_is_suggested_to_the_far_side_of_an_internet_circuit(operator):
    network = operator()
    answer = network.read().suggest(policy=network.policy(PATHS + rule(["dune-edge"]))).to_dict()
    ends = {link[end] for link in answer["links"] for end in ("source_name", "target_name")}
    assert answer["complete"] and "dune-edge" in ends
    assert not [end for end in ends if end.startswith("internet via")]


def test_power_that_cannot_be_read_blocks_only_a_policy_that_asks_for_it(operator):
    network = operator()
    network.server.interfere = lambda request: "power" in request.path and Reply(403)
    verdicts = [
        network.audit(each + rule(["west-leaf1"]))["verdict"] for each in (PATHS, EVERYTHING)
    ]
    assert verdicts == ["passed", "inconclusive"]


def test_tunnels_over_no_known_circuit_block_only_a_pass_that_needs_them(operator):
    network = operator(internet=[])
    verdicts = [
        network.audit(PATHS + rule([node]))["verdict"] for node in ("alder-sw1", "gorse-sw1")
    ]
    assert verdicts == ["passed", "inconclusive"]
