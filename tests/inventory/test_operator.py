"""An operator's network, as real servers gave it by their APIs and kept it in their tables."""

import pytest

from tests.inventory.expected import snapshot
from tests.inventory.live.installation import RELEASES
from tests.inventory.operator_network import check_operator, options
from tests.inventory.recorded_tables import load_tables
from tests.inventory.replay import Reply, read_recording
from tests.presets.fixtures import connect
from tests.presets.reading import read_rows


def gaps(found):
    return {
        subject: (blocks, lacking)
        for kind, _, blocks, subject, lacking in found["assumptions"]
        if kind == "unread"
    }


@pytest.mark.parametrize("release", RELEASES)
def test_the_api_shows_each_weakness_and_no_other(serve, read, release):
    server = serve(f"{release}-operator")
    found = read(server, **options(release))
    check_operator(found, release)
    assert {"in full": found, "plain": read(server)} == server.by_sql


@pytest.mark.parametrize("release", RELEASES)
def test_the_database_gives_the_same(servers, release):
    recorded, url = read_recording(f"{release}-operator"), servers("postgresql").fresh_url()
    system = release.partition("-")[0]
    load_tables(url, recorded["tables"])
    assert snapshot(read_rows(url, system, **options(release))) == recorded["by_sql"]["in full"]
    with connect(url) as connection:
        connection.exec_driver_sql("DROP TABLE dcim_powerfeed, circuits_circuittype")
    found = snapshot(read_rows(url, system))
    assert found["links"] == recorded["by_sql"]["plain"]["links"]
    assert gaps(found) == {"power": (False, ["power"])}
    assert gaps(snapshot(read_rows(url, system, internet=["*"])))["circuit types"] == (True, [])


@pytest.mark.parametrize(
    ("release", "path", "subject", "gap"),
    [
        (RELEASES[0], "dcim/module-bays", "cards", (False, ["card"])),
        (RELEASES[0], "dcim/power-outlets", "power", (False, ["power"])),
        (RELEASES[0], "ipam/ip-addresses", "the ends of tunnels", (True, [])),
        (RELEASES[1], "dcim/power-panels", "power", (False, ["power"])),
        (RELEASES[1], "dcim/device-bays", "chassis", (False, ["panel", "power"])),
        (RELEASES[1], "dcim/virtual-chassis", "stacks", (False, [])),
        (RELEASES[1], "circuits/circuit-types", "circuit types", (True, [])),
    ],
)
def test_what_a_token_may_not_view_or_views_in_part_is_said(
    serve, read, release, path, subject, gap
):
    server = serve(f"{release}-operator")
    server.objects(path).pop()
    constrained = read(server, **options(release))
    server.interfere = lambda request: request.path == path and Reply(403, {"detail": "No."})
    assert read(server, **options(release)) == constrained
    assert gaps(constrained) == {subject: gap}


def test_without_the_machines_no_count_is_made_up(serve, read):
    server = serve(f"{RELEASES[0]}-operator")
    server.interfere = lambda request: "virtual-machines" in request.path and Reply(403)
    found = read(server)
    assert gaps(found) == {"virtual machines": (False, [])}
    assert not {"vms", "served_tenants"} & found["nodes"][0].keys()
