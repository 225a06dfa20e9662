"""`python -m benchmarks.inventories RELEASE` reads a large real NetBox or Nautobot both ways.

It needs what `make inventories` needs. The server has one worker, on the same machine.
"""

from __future__ import annotations

import argparse
import os
import time
from typing import Any
from unittest.mock import patch

import httpx
import psycopg

from benchmarks.measuring import HEADER, duration, ratio, require, row, seconds
from tecc_db.inventory import read_api
from tecc_db.inventory.rest.client import Client
from tecc_db.model.progress import Progress
from tecc_db.model.source import SourceOptions
from tests.inventory.expected import snapshot
from tests.inventory.live.installation import installed
from tests.inventory.live.tokens import populate
from tests.presets.reading import read_rows
from tests.servers import start_server

UPLINKS = 10  # of each device, to the devices that follow it in a ring
PORTS = 40  # of each device; half are cabled


def enlarge(url: str, system: str, cables: int) -> None:
    """Copies rows of the small test network, since the models would take hours."""
    devices = cables // UPLINKS

    def key(kind: str, number: str) -> str:
        return f"1000 + {number}" if system == "netbox" else f"md5('{kind}' || {number})::uuid"

    # Interface n is port n / devices of device n % devices. Cable n begins at interface n.
    owner, side = f"(n % {devices})", f"CASE WHEN n < {cables} THEN 'A' ELSE 'B' END"
    uplink = f"(n / {devices} - {UPLINKS})"
    far_cable = f"({uplink} * {devices} + (n + {uplink} + 1) % {devices})"
    cable = key("cable", f"(CASE WHEN n < {cables} THEN n ELSE {far_cable} END)")
    device = {"name": "'switch' || n", "_name": "'switch' || n"}
    interface = {"device_id": key("device", owner), "name": "'e' || n", "_name": "'e' || n"}
    end = {"cable_id": cable, "cable_end": side}
    if system == "netbox":
        interface |= {name: f"CASE WHEN n < {2 * cables} THEN {end[name]} END" for name in end}
        interface["_path_id"] = "NULL"
        end |= {"termination_id": key("interface", "n"), "_device_id": key("device", owner)}
        ends = "cabletermination", "cable_id = 1"
    else:
        end["interface_id"] = key("interface", "n")
        ends = "cabletocabletermination", "interface_id IS NOT NULL AND connector = 1"
    plain = "label = '' AND status_id = (SELECT id FROM extras_status WHERE name = 'Connected')"
    copies = [
        ("device", "name = 'core2'", devices, device),
        ("cable", "id = 1" if system == "netbox" else plain, cables, {}),
        ("interface", "name = 'spare'", devices * PORTS, interface),
        (*ends, 2 * cables, end),
    ]
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("SET session_replication_role = replica")
        for kind, model, count, columns in copies:
            columns = columns | {"id": key(kind, "n"), "last_updated": "now() - interval '1 day'"}
            changes = ", ".join(f"'{name}', {value}" for name, value in columns.items())
            connection.execute(
                f"INSERT INTO dcim_{kind} SELECT copy.* "
                f"FROM (SELECT t FROM dcim_{kind} AS t WHERE {model} LIMIT 1) AS model, "
                f"generate_series(0, {count - 1}) AS n, "
                f"jsonb_populate_record(model.t, jsonb_build_object({changes})) AS copy".encode()
            )
        connection.execute("VACUUM ANALYZE")


def measure(release: str, cables: int) -> None:
    with start_server("postgresql", large=True) as database, installed(release, database) as server:
        system, token = server.system, populate(server, "plant")["reader"]
        os.environ[f"{system.upper()}_TOKEN"] = token
        small = len(read_rows(server.database_url, system).sources)
        enlarge(server.database_url, system, cables)
        started = time.perf_counter()
        by_sql = read_rows(server.database_url, system)
        what = f"{release}, {cables:,} cables"
        row(f"{what}, SQL", duration(time.perf_counter() - started))
        require(len(by_sql.sources) == small + cables, "SQL finds another number of links")

        asked: list[tuple[str, dict[str, Any]]] = []
        real_get = Client.get

        def get(client: Client, path: str, parameters: dict[str, Any]) -> Any:
            asked.append((path, parameters))
            return real_get(client, path, parameters)

        headers = {"Authorization": f"Token {token}", "Accept": "application/json"}
        with server.serving() as url, httpx.Client(headers=headers, timeout=600) as bare:
            bare.get(f"{url}/api/dcim/devices/?limit=1").raise_for_status()  # wakes the worker
            started, busy = time.perf_counter(), time.process_time()
            with patch.object(Client, "get", get):
                by_api = read_api(url, SourceOptions(preset=system), Progress())
            ours, busy = time.perf_counter() - started, time.process_time() - busy
            require(snapshot(by_api) == snapshot(by_sql), "the API and SQL differ")
            row(f"{what}, API", f"{len(asked):,} requests, {duration(ours)}")
            row(f"{what}, API, the client's CPU time", duration(busy))

            def replay() -> None:
                for path, parameters in asked:
                    bare.get(f"{url}/api/{path}/", params=parameters).raise_for_status()

            ratio(f"{what}, API", ours, "the bare requests", seconds(replay), None)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", choices=("netbox-4.7.3", "nautobot-3.2.7"))
    parser.add_argument("--cables", type=int, default=50_000, help="a multiple of 10, from 500")
    arguments = parser.parse_args()
    print(HEADER)
    measure(arguments.release, arguments.cables)
