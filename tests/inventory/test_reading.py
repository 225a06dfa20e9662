"""Recorded responses give the graph that the SQL preset gave on the same data."""

import json

import pytest

import tecc_db
from tecc_db.cli import main
from tecc_db.errors import DatabaseError, InputError
from tecc_db.inventory import read_api
from tecc_db.model.progress import Progress
from tecc_db.model.source import SourceOptions
from tests.inventory.expected import check_plant
from tests.inventory.live.installation import RELEASES
from tests.inventory.replay import TOKEN


@pytest.mark.parametrize("page_size", [1000, 7, 2])
@pytest.mark.parametrize("release", RELEASES)
def test_the_api_agrees_with_sql_at_any_page_size(serve, read, release, page_size):
    server = serve(release)
    server.page_size = page_size
    found = read(server)
    assert found == server.by_sql
    check_plant(found, release)


def test_a_port_that_the_filter_misses_is_found_among_all(server, read):
    """As when the cable that a port names for itself is out of step with the cable's own ends."""
    radios = next(part for name, part in server.lists.items() if "kind=wireless" in name)
    server.lists["dcim/interfaces?elsewhere"] = [
        server.objects("dcim/interfaces").pop(),
        radios.pop(),
    ]
    assert read(server) == server.by_sql


def test_the_trace_of_a_deleted_cable_is_no_hidden_cable(server, read):
    lags = next(part for name, part in server.lists.items() if "type=lag" in name)
    for port in (lags[0], *server.objects("circuits/circuit-terminations")):
        port["cable_end"] = "A"
    assert read(server) == server.by_sql


def test_requests_grow_with_pages_and_not_with_cables(server, read):
    read(server)
    before = len(server.requests)
    cables = server.objects("dcim/cables")
    cables += [cables[0] | {"id": 1000 + number} for number in range(2500)]
    read(server)
    assert len(server.requests) == 2 * before + 2


def test_the_shapes_of_netbox_before_port_mappings(server, read):
    """As its documentation has them: only 4.7 is on PyPI to be recorded."""
    for front in server.objects("dcim/front-ports"):
        (mapping,) = front.pop("rear_ports")
        front |= {"rear_port": {"id": mapping["rear_port"]}}
        front |= {"rear_port_position": mapping["rear_port_position"]}
        del front["positions"]
    for end in server.objects("circuits/circuit-terminations"):
        kind, network = end.pop("termination_type"), {"id": end.pop("termination_id")}
        end["provider_network"] = network if kind == "circuits.providernetwork" else None
    assert read(server) == server.by_sql


@pytest.mark.parametrize("ending", ["", "/", "/api", "/api/"])
def test_a_server_below_a_path_links_each_device_to_its_page(serve, ending):
    server = serve(prefix="/netbox")
    rows = read_api(server.url + ending, SourceOptions(preset="netbox"), Progress())
    keys, urls = rows.node_handles.to_pylist(), rows.node_details["url"].to_pylist()
    pages = dict(zip(keys, urls, strict=True))
    assert (pages[1], pages[-1]) == (f"{server.url}/dcim/devices/1/", None)


def test_each_bar_fills(server):
    class Bars(Progress):
        def __init__(self):
            self.left = {}

        def stage(self, description, total=None):
            self.current = f"{description} {len(self.left)}"
            self.left[self.current] = total or 0

        def advance(self, count):
            self.left[self.current] -= count

    server.page_size, bars = 5, Bars()
    read_api(server.url, SourceOptions(preset="netbox"), bars)
    assert any(name.startswith("Reading cables") for name in bars.left)
    assert set(bars.left.values()) == {0}


def test_one_line_audits_a_netbox_and_keeps_no_token(server, tmp_path, capsys, cache_dir):
    state, page, store = tmp_path / "state", tmp_path / "page.html", str(tmp_path / "store.db")
    main(["audit", server.url, "--preset", "netbox", "--json", "--state", str(state)])
    printed = capsys.readouterr()
    assert json.loads(printed.out)["summary"]["links"] == len(server.by_sql["links"])
    assert main(["init", store, "--from", server.url, "--preset", "netbox"]) == 0
    main(["audit", store, "--html", str(page)])
    written = [path for folder in (tmp_path, cache_dir) for path in folder.rglob("*")]
    assert {state, page} < set(written)
    assert not any(path.is_file() and TOKEN.encode() in path.read_bytes() for path in written)
    assert TOKEN not in repr((printed, capsys.readouterr()))


def test_provider_networks_can_be_ignored(server):
    def connectivity(**options):
        network = tecc_db.read(server.url, preset="netbox", **options)
        return network.check("branch", "core1").connectivity

    assert (connectivity(), connectivity(provider_networks="ignore")) == (3, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"preset": "librenms"}, "--preset netbox or --preset nautobot"),
        ({"preset": "netbox", "where": "true"}, "--where is for"),
        ({"preset": "nautobot"}, r"answered 404 .* check --preset"),
    ],
)
def test_options_that_do_not_fit(server, options, message):
    with pytest.raises(InputError, match=message):
        read_api(server.url, SourceOptions(**options), Progress())


def test_a_missing_field_is_not_guessed(server, read):
    del server.objects("dcim/interfaces")[3]["enabled"]
    with pytest.raises(DatabaseError, match=r"dcim/interfaces .* \(it lacks 'enabled'\)"):
        read(server)
