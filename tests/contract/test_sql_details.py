"""What SQL rows say beyond their two ends: nodes' attributes, and ports."""

import json

import pytest

import tecc_db
from tecc_db import InputError
from tests.contract.support import SAMPLE, SQL, on

# a-b is one cable that both ends report, b-c is two cables, and c-d is one beside a planned one.
REPORTS = [
    (1, "a", "Gi0/1", "b", "GigabitEthernet0/2", "connected"),
    (2, "b", "Gi0/2", "a", "GigabitEthernet0/1", "connected"),
    (3, "b", "Gi0/3", "c", "Gi0/3", "connected"),
    (4, "c", "Gi0/4", "b", "Gi0/4", "connected"),
    (5, "c", "Gi0/5", "d", "Gi0/5", "connected"),
    (6, "c", "Gi0/6", "d", "Gi0/6", "planned"),
]


def attributes(questions):
    network = questions._network()
    columns = {name: values.to_pylist() for name, values in network.node_attributes.items()}
    return {
        key: {name: values[node] for name, values in columns.items() if values[node]}
        for node, key in enumerate(network.node_keys.to_pylist())
    }


def create_reports(backend, *names):
    columns = ", ".join(f"{name} VARCHAR(40)" for name in (*names, "status"))
    backend.run(
        f"CREATE TABLE lldp (id INTEGER PRIMARY KEY, {columns})",
        f"INSERT INTO lldp VALUES {', '.join(map(str, REPORTS))}",
    )


def stored_bridges(backend):
    return sorted(link for (link,) in backend.run("SELECT link_id FROM tecc_bridges"))


@on(*SQL)
def test_columns_become_attributes(backend, db):
    backend.create(SAMPLE[:1])
    several = "'{a,\"b, c\"}'" if backend.kind == "postgresql" else '\'["a", "b, c"]\''
    backend.run(
        f"ALTER TABLE devices ADD tags TEXT{'[]' * (backend.kind == 'postgresql')}",
        "ALTER TABLE devices ADD floor INTEGER",
        f"UPDATE devices SET note = 'Paris, 2', tags = {several}, floor = 3 WHERE id = 1",
    )
    settings = {**backend.settings, "attribute": ["note", "tags", "floor"]}
    expected = {1: {"note": ["Paris, 2"], "tags": ["a", "b, c"], "floor": ["3"]}, 2: {}}
    assert attributes(tecc_db.read(backend.url, **settings)) == expected
    assert db.init(**settings).capture == "triggers"
    assert attributes(db) == expected
    with pytest.raises(InputError, match="Did you mean 'floor'"):
        db.init(attribute="flor")


@on(*SQL)
def test_a_files_attributes_survive_import(backend, db, tmp_path):
    path, link = tmp_path / "net.json", {"source": "a", "target": "b"}
    for nodes in (
        [{"id": "a", "role": "leaf", "it's odd": "é"}, {"id": "b", "tags": ["x", "y, z"]}],
        [{"id": "a", "role": "spine"}, {"id": "b"}],
        [{"id": "a"}, {"id": "b"}],
    ):
        path.write_text(json.dumps({"nodes": nodes, "links": [link]}))
        db.import_file(path)
        assert attributes(db) == {
            node.pop("id"): {k: v if isinstance(v, list) else [v] for k, v in node.items()}
            for node in nodes
        }
        assert db.import_file(path).rows_changed == 0


@on(*SQL)
def test_a_table_that_names_ports_follows_the_cabling_rules(backend, db):
    create_reports(backend, "local_device", "local_port", "remote_device", "remote_port")
    for settings in ({"table": "lldp"}, {"query": "SELECT * FROM lldp", "reciprocal": "merge"}):
        summary = tecc_db.read(backend.url, **settings).summary
        assert (summary.links, summary.bridges) == (4, 2)
    registered = db.init(table="lldp", reciprocal="parallel")
    assert registered.capture == "triggers" and "--all-rows" in registered.warnings[0]
    db.refresh()
    assert stored_bridges(backend) == [1, 5] and db.refresh().mode == "noop"
    for change, bridges in (
        ("status = 'connected' WHERE id = 6", [1]),
        ("local_port = 'Gi0/3', remote_port = 'Gi0/3' WHERE id = 4", [1, 3]),
    ):
        backend.run(f"UPDATE lldp SET {change}")
        assert db.status().fresh is False
        db.refresh()
        assert stored_bridges(backend) == bridges and db.verify().ok
    db.init(all_rows=True)
    assert db.refresh().links == len(REPORTS)
    backend.run("DELETE FROM lldp WHERE id = 1")
    assert db.refresh().mode == "incremental" and stored_bridges(backend) == [2]


@on("sqlite")
def test_ports_under_other_names_are_given_and_only_init_starts_the_rules(backend, db):
    create_reports(backend, "source", "hole", "target", "far_hole")
    settings = {"table": "lldp", "reciprocal": "parallel"}
    ports = {"source_port": "hole", "target_port": "far_hole"}
    assert tecc_db.read(backend.url, **settings, **ports).summary.links == 4
    with pytest.raises(InputError, match="no column 'hol'"):
        db.init(**settings, source_port="hol")
    db.init(**settings)
    assert db.refresh().links == len(REPORTS)
    for role, name in ports.items():
        backend.run(f"ALTER TABLE lldp RENAME {name} TO {role}")
    result = db.audit()
    assert result.summary.links == len(REPORTS)
    assert any("without the cabling rules" in warning for warning in result.warnings)
    db.init()
    assert db.audit().summary.links == 4
    for role, name in ports.items():
        backend.run(f"ALTER TABLE lldp RENAME {role} TO {name}")
    with pytest.raises(InputError, match="tecc init"):
        db.audit()
