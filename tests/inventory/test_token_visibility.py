"""A token that hides a part of the inventory to which nothing else refers."""

import pytest

import tecc_db
from tecc_db.cli import main
from tecc_db.errors import DatabaseError
from tests.inventory.live.installation import RELEASES
from tests.inventory.replay import Reply

KINDS = ("dcim/device-roles", "dcim/device-types")
POLICY = """anchors = ["core1"]
max_nodes_cut_off = { one_failure = 9 }
"""


def hide(server, path, *names):
    objects = server.objects(path)
    objects[:] = [each for each in objects if each["name"] not in names]


def hide_the_far_site(server):
    hide(server, "dcim/devices", "apart")
    hide(server, "dcim/sites" if server.system == "netbox" else "dcim/locations", "Narvik", "Shed")


def hide_the_cable_of(server, name):
    """With its ports, which leaves no reference open and every device's count right."""
    (device,) = (each["id"] for each in server.objects("dcim/devices") if each["name"] == name)
    ports, ends = server.objects("dcim/interfaces"), server.objects("dcim/cable-terminations")
    (own,) = (port["id"] for port in ports if port["device"]["id"] == device)
    of_ports = [end for end in ends if end["termination_type"] == "dcim.interface"]
    (cable,) = (end["cable"] for end in of_ports if end["termination_id"] == own)
    both = {end["termination_id"] for end in of_ports if end["cable"] == cable}
    ports[:] = [port for port in ports if port["id"] not in both]
    ends[:] = [end for end in ends if end["cable"] != cable]
    cables = server.objects("dcim/cables")
    cables[:] = [each for each in cables if each["id"] != cable]


@pytest.mark.parametrize("release", RELEASES)
def test_a_hidden_device_is_missed_by_its_site(serve, read, release):
    server = serve(release)
    hide(server, "dcim/devices", "apart")
    with pytest.raises(DatabaseError, match=r"counts 1 device at (Narvik|Shed) but lists 0"):
        read(server)


@pytest.mark.parametrize("release", RELEASES)
def test_a_hidden_site_is_missed_by_device_types(serve, read, release):
    server = serve(release)
    hide_the_far_site(server)
    with pytest.raises(DatabaseError, match="counts 10 devices in all but lists 9"):
        read(server)


def with_roles_only(server, *counts):
    """For a token that may not view device types. Gives the roles of core and access devices."""
    cores, others = (
        {"id": n, "parent": None, "device_count": count} for n, count in enumerate(counts, 1)
    )
    page = {"count": 2, "next": None, "results": [cores, others]}
    replies = {"dcim/device-types": Reply(403), "dcim/device-roles": Reply(200, page)}
    server.interfere = lambda request: replies.get(request.path)
    return cores, others


@pytest.mark.parametrize(
    ("counts", "is_nested"),
    [((2, 8), False), ((10, 8), True), ((10, 10), False)],
    ids=["flat", "one below the other", "created in parallel"],
)
def test_roles_miss_a_hidden_site_and_nothing_else(server, read, counts, is_nested):
    upper, lower = with_roles_only(server, *counts)
    lower["parent"] = {"id": upper["id"]} if is_nested else None
    assert read(server) == server.by_sql
    hide_the_far_site(server)
    with pytest.raises(DatabaseError, match="devices of one role but lists"):
        read(server)


def test_a_device_deleted_after_it_was_counted_is_not_hidden(server, read):
    def interfere(request):
        if request.is_page("dcim/devices") and len(server.objects("dcim/devices")) == 10:
            hide_the_far_site(server)
            server.objects("dcim/device-types")[0]["device_count"] -= 1

    server.interfere = interfere
    assert read(server)["links"] == server.by_sql["links"]


@pytest.mark.parametrize("release", RELEASES)
def test_what_cannot_be_missed_is_not_claimed(serve, release, tmp_path, capsys):
    server, page = serve(release), tmp_path / "page.html"
    hide_the_far_site(server)
    server.interfere = lambda request: request.path in KINDS and Reply(403, {"detail": "No."})
    cables, circuits = (len(server.objects(path)) for path in ("dcim/cables", "circuits/circuits"))
    said = f": 9 devices, {cables} cables and {circuits} circuits. Nothing is said of any others."
    assert main(["audit", server.url, "--preset", server.system, "--html", str(page)]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "This covers only what the token may view" in printed and said in printed
    assert said in page.read_text()


@pytest.mark.parametrize("in_a_store", [False, True])
def test_no_night_passes_after_the_view_has_shrunk(server, tmp_path, in_a_store):
    policy, store = tmp_path / "policy.toml", tmp_path / "store.db"
    policy.write_text(POLICY)
    if in_a_store:
        with tecc_db.connect(store) as db:
            db.init(from_=server.url, preset="netbox")

    def night(**options):
        if in_a_store:
            with tecc_db.connect(store) as db:
                return db.audit(policy=policy, **options)
        reading = tecc_db.read(server.url, preset="netbox")
        return reading.audit(policy=policy, state=tmp_path / "state", **options)

    assert night().passed
    whole = {name: list(objects) for name, objects in server.lists.items()}
    hide_the_cable_of(server, "acc2")
    for result in (night(dry_run=True), night(), night()):
        assert result.verdict == "inconclusive"
        assert result.unchecked[0].message.startswith("acc2 has vanished from what the token")
    policy.write_text(f"{POLICY}fail_on_lost = false")
    assert night(dry_run=True).passed
    policy.write_text(POLICY)
    server.lists = whole
    assert night().passed
    hide_the_cable_of(server, "acc2")
    assert [night().passed, night(accept_baseline=True).passed, night().passed] == [0, 1, 1]
