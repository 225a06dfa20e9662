"""The presets through the whole product, from one `init`."""

import pytest

import tecc_db
from tests.contract.support import on
from tests.presets import fixtures


@on("postgresql")
@pytest.mark.parametrize("preset", ["netbox", "nautobot"])
def test_three_paths_through_one_trunk_fail_a_policy(backend, db, tmp_path, preset):
    getattr(fixtures, f"load_{preset}")(backend.url, fixtures.three_paths_one_trunk())
    db.init(preset=preset)
    (tmp_path / "policy.toml").write_text("[max_nodes_cut_off]\none_failure = 0\n")
    result = db.audit(policy=tmp_path / "policy.toml")
    assert (result.summary.links, result.summary.components, result.passed) == (3, 1, False)
    (finding,) = result.findings()
    assert (finding.kind, "TRUNK" in finding.risk_group) == ("risk_group", True)
    assert db.what_if(groups=[finding.risk_group]).cut_off_names == ["west"]
    assert (db.refresh().rows_written, db.verify().ok) == (0, True)


@on("mariadb")
def test_librenms(backend, db):
    fixtures.load_librenms(backend.url, fixtures.ring_with_spur())
    db.init(preset="librenms")
    result = db.refresh()
    assert (result.nodes, result.links, result.bridges, result.cut_pairs) == (4, 4, 1, 3)
    assert (db.check("a", "d").connectivity, db.refresh().rows_written) == (1, 0)


@on("postgresql")
@pytest.mark.parametrize("preset", ["netbox", "nautobot"])
def test_access_circuits_are_bridges_and_a_failed_device_stays(backend, db, preset):
    plant = fixtures.Plant()
    wan = plant.network("WAN")
    for device in (*plant.devices("ab"), plant.device("c", status="failed")):
        plant.cable(device, plant.circuit(f"M{device}", provider_network=wan)[0])
    getattr(fixtures, f"load_{preset}")(backend.url, plant)
    db.init(preset=preset)
    result = db.refresh()
    assert (result.nodes, result.links, result.bridges, db.verify().ok) == (4, 2, 2, True)
    assert [db.check("a", other).connectivity for other in ("WAN", "b", "c")] == [1, 1, 0]
    db.init(preset=preset, provider_networks="ignore")
    result = db.refresh()
    assert (result.nodes, result.links, db.verify().ok) == (3, 0, True)


@on("postgresql")
def test_no_audit_passes_on_links_that_may_not_exist(backend, db, tmp_path):
    plant, policy = fixtures.Plant(), tmp_path / "policy.toml"
    a, b, c, d = plant.devices("abcd")
    plant.cable([a, b], [c, d])
    fixtures.load_netbox(backend.url, plant)
    policy.write_text("[max_nodes_cut_off]\none_failure = 3\n")
    asked = tecc_db.read(backend.url, preset="netbox")
    db.init(preset="netbox")
    for result in (asked.audit(policy=policy), db.audit(policy=policy), db.audit(policy=policy)):
        assert (result.verdict, result.passed) == ("inconclusive", False)
        assert "cable #1. Set a profile" in result.unchecked[0].message
    assert db.audit().verdict == "no_policy"
