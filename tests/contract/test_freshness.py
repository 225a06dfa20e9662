"""The change log, the snapshot and the history, the same on every backend that has them."""

import pytest

import tecc_db
from tecc_db.refresh import contraction
from tests.contract.support import ALL, SAMPLE, WITH_TRIGGERS, assert_right, install, on

LINKS = dict(enumerate(SAMPLE))


@pytest.fixture
def searched(monkeypatch):
    """The number of nodes in each graph that the real kernel is run on."""
    sizes, find_cuts = [], contraction.find_cuts
    monkeypatch.setattr(
        contraction, "find_cuts", lambda g: sizes.append(g.node_count) or find_cuts(g)
    )
    return sizes


@on(*WITH_TRIGGERS)
def test_a_refresh_costs_what_changed(backend, db, searched):
    install(backend, db, [*SAMPLE, (20, 21), (21, 22)])
    searched.clear()
    backend.add_link(50, 1, 2)
    assert (db.status().pending_changes, db.status().fresh) == (1, False)
    inside = db.refresh()
    assert (inside.mode, inside.links_read, inside.rows_written) == ("incremental", 1, 0)
    backend.remove_link(50)
    assert (db.refresh().links, db.status().fresh, searched) == (14, True, [])

    backend.add_link(51, 20, 22)
    assert (db.refresh().rows_written, searched[-1]) == (5, 3)
    assert_right(backend, {**LINKS, 12: (20, 21), 13: (21, 22), 51: (20, 22)})


@on(*WITH_TRIGGERS)
def test_our_own_and_irrelevant_writes_log_nothing(backend, db):
    install(backend, db)
    backend.touch_irrelevant()
    assert (db.status().pending_changes, db.refresh().mode) == (0, "noop")


@on(*WITH_TRIGGERS)
def test_many_changes_lead_to_a_scan(backend, db):
    install(backend, db, [])
    backend.fill([(node, node + 1) for node in range(600)])
    result = db.refresh()
    assert (result.mode, result.bridges, "cheaper" in result.reason) == ("scan", 600, True)
    assert db.status().pending_changes == 0


@on(*WITH_TRIGGERS)
def test_the_snapshot_only_ever_accelerates(backend, db, cache_dir, monkeypatch):
    install(backend, db)
    (file,) = cache_dir.iterdir()
    outdated, links = file.read_bytes(), dict(LINKS)

    def mode_in_a_new_process():
        link = len(links)
        links[link] = (9, link % 9 + 1)
        backend.add_link(link, *links[link])
        with tecc_db.connect(backend.url) as fresh:
            mode = fresh.refresh().mode
        assert_right(backend, links)
        return mode

    assert mode_in_a_new_process() == "incremental"
    for damage in (
        lambda _: outdated,
        lambda data: data[:-9],
        lambda data: data[:50],
        lambda _: b"",
    ):
        file.write_bytes(damage(file.read_bytes()))
        assert mode_in_a_new_process() == "scan"
    assert mode_in_a_new_process() == "incremental"
    monkeypatch.setenv("TECC_CACHE_DIR", str(file / "cannot be a folder"))
    assert [mode_in_a_new_process(), mode_in_a_new_process()] == ["scan", "scan"]


@on(*WITH_TRIGGERS)
def test_broken_capture_scans_warns_and_is_repaired(backend, db):
    install(backend, db)
    backend.break_capture()
    backend.remove_link(6)
    status = db.status()
    assert (status.capture_healthy, status.fresh) == (False, False)
    for _ in range(2):
        result = db.refresh()
        assert result.mode == "scan" and "tecc init" in result.warnings[0]
    links = {link: ends for link, ends in LINKS.items() if link != 6}
    assert_right(backend, links)

    backend.remove_link(7)  # unlogged, and not yet seen when capture comes back
    db.init()
    assert db.refresh().warnings == ()
    backend.remove_link(0)
    assert db.refresh().mode == "incremental"
    assert_right(backend, {link: ends for link, ends in links.items() if link not in (0, 7)}, [5])


@on(*WITH_TRIGGERS)
@pytest.mark.parametrize("others_logged", [False, True])
def test_a_scan_that_finds_unlogged_changes_says_so(backend, db, others_logged):
    install(backend, db)
    backend.remove_link(6)
    backend.run("DELETE FROM tecc_changes" if backend.is_sql else "MATCH (c:TeccChange) DELETE c")
    if others_logged:
        backend.add_link(50, 1, 9)
    (warning,) = db.audit().warnings
    assert "log had missed" in warning or "disagrees with the log" in warning
    assert db.verify().ok


@on(*ALL)
def test_a_duplicate_link_id_is_named_and_loses_nothing(backend, db):
    backend.create(SAMPLE)
    if backend.is_sql:
        backend.run("ALTER TABLE cables RENAME TO old", "CREATE TABLE cables AS SELECT * FROM old")
        backend.ADD_LINK = "INSERT INTO cables VALUES (:id, :a, :b, 1, 'twin')"
    db.init(**backend.settings)
    db.refresh()
    backend.add_link(11, 9, 1)
    for full in (False, True):
        with pytest.raises(tecc_db.InputError, match="link id 11 "):
            db.refresh(full)
    assert_right(backend, LINKS)
    backend.remove_link(11)
    db.refresh()
    assert_right(backend, SAMPLE[:11], [9])


@on(*ALL)
def test_history_says_what_each_run_changed_and_is_bounded(backend, db):
    install(backend, db, keep_runs=3)
    nodes, links = backend.stored()
    backend.remove_link(6)
    db.refresh()
    backend.add_link(50, 5, 4)
    backend.add_link(51, 5, 1)
    backend.add_link(52, 5, 2)
    db.refresh()
    merge, failure, first = db.log()
    assert (first.mode, first.events, first.summary.bridges) == ("full", (), 2)
    said = {(event.kind, event.link_id or event.group_id) for event in failure.events}
    assert said >= {
        *(("became_bridge", link) for link in "789"),
        ("cut_link_removed", "6"),
        ("chain_closed", links[6][1]),
    }
    assert ("components_merged", nodes[1][0], nodes[5][0], 1) in {
        (event.kind, event.group_id, event.other_id, event.size) for event in merge.events
    }
    db.refresh(full=True)
    db.refresh(full=True)
    assert [run.run for run in db.log()] == [5, 4, 3]
    runs = (
        "SELECT DISTINCT run FROM tecc_events"
        if backend.is_sql
        else "MATCH (e:TeccEvent) RETURN DISTINCT e.run"
    )
    assert backend.run(runs) == [(3,)]
