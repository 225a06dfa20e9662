"""The API against the SQL preset, on real servers.

NETBOX_DEMO names a gzipped dump of NetBox's demo database. RECORD=1 renews the recordings.
"""

import os

import pytest

import tecc_db
from tecc_db.errors import DatabaseError
from tecc_db.inventory import read_api
from tecc_db.model.progress import Progress
from tecc_db.model.source import SourceOptions
from tests.inventory.expected import check_plant, snapshot
from tests.inventory.live.installation import RELEASES, installed
from tests.inventory.live.tokens import populate
from tests.inventory.operator_network import check_operator, options
from tests.inventory.recorded_tables import copy_tables
from tests.inventory.replay import recording
from tests.presets.reading import read_rows

SAVE = bool(os.environ.get("RECORD"))


@pytest.fixture
def read(monkeypatch):
    def read(url, system, token, **options):
        monkeypatch.setenv(f"{system.upper()}_TOKEN", token)
        return snapshot(
            read_api(url, SourceOptions.from_options({"preset": system, **options}), Progress())
        )

    return read


@pytest.mark.parametrize("release", RELEASES)
def test_a_network_with_one_of_everything(servers, read, release):
    with installed(release, servers("postgresql")) as server:
        system, tokens = server.system, populate(server, "plant")
        by_sql = snapshot(read_rows(server.database_url, system))
        check_plant(by_sql, release)
        with server.serving() as url:
            with recording(release, SAVE, by_sql=by_sql):
                assert read(url, system, tokens["reader"]) == by_sql
            token = tokens.get("second form", tokens["reader"])
            assert read(url, system, token, provider_networks="ignore") == snapshot(
                read_rows(server.database_url, system, provider_networks="ignore")
            )
            with pytest.raises(DatabaseError, match=r"counts \d devices? at \w+ but lists [02]"):
                read(url, system, tokens["constrained"])
            with pytest.raises(DatabaseError, match="counts 10 devices in all but lists 9"):
                read(url, system, tokens["two sites"])
            with pytest.raises(DatabaseError, match="refused to list"):
                read(url, system, "0" * 40)
            other = {"netbox": "nautobot", "nautobot": "netbox"}[system]
            with pytest.raises(tecc_db.InputError, match="check --preset"):
                read(url, other, tokens["reader"])


@pytest.mark.parametrize("release", RELEASES)
def test_an_operators_network(servers, read, release):
    with installed(release, servers("postgresql")) as server:
        system, tokens = server.system, populate(server, "operator_plant")
        ways = {"plain": {}, "in full": options(release)}
        by_sql = {
            way: snapshot(read_rows(server.database_url, system, **given))
            for way, given in ways.items()
        }
        check_operator(by_sql["in full"], release)
        tables = copy_tables(server.database_url, system)
        with server.serving() as url:
            with recording(f"{release}-operator", SAVE, by_sql=by_sql, tables=tables):
                for way, given in ways.items():
                    assert read(url, system, tokens["reader"], **given) == by_sql[way]
            bare = read(url, system, tokens["cabling only"])
    lacking = {kind for *_, kinds in bare["assumptions"] for kind in kinds}
    assert lacking == {"power", "card" if system == "netbox" else "panel"}


@pytest.mark.skipif(not os.environ.get("NETBOX_DEMO"), reason="NETBOX_DEMO names no dump")
def test_the_demo_data(servers, read):
    with installed(RELEASES[0], servers("postgresql"), os.environ["NETBOX_DEMO"]) as server:
        tokens = populate(server)
        with server.serving() as url:
            found = read(url, "netbox", tokens["second form"])
            summary = tecc_db.read(url, preset="netbox").audit().summary
        assert found == snapshot(read_rows(server.database_url, "netbox"))
    assert (summary.nodes, summary.links, summary.bridges) == (32, 51, 13)
