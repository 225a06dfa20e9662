"""The snapshot is read and written a page at a time, and no damage to it changes a result."""

import random
import threading

import pytest

from tecc_db.refresh import snapshot
from tecc_db.refresh.live import pagefile
from tecc_db.refresh.live.column import PAGE
from tests.refresh.world import Link, World


def sparse_world(links, spell=int):
    rng = random.Random(5)
    ends = ([spell(rng.randrange(links * 2 // 3)) for _ in "ab"] for _ in range(links))
    return World("a world", {spell(i): Link(*pair) for i, pair in enumerate(ends)}, {}, merge=True)


def change(world, rng):
    handle, other = rng.sample(list(world.links), 2)
    moved = Link(world.links[handle].source, world.links[other].target)
    world.set_link(handle, rng.choice([None, moved]))


def assert_a_scan_agrees(world):
    result = world.refresh(full=True)
    assert (result.rows_written, [w for w in result.warnings if "missed" in w]) == (0, [])


@pytest.fixture(autouse=True)
def on_demand(monkeypatch):
    monkeypatch.setattr(pagefile, "READ_AT_ONCE", 0)


@pytest.mark.parametrize("spell", [int, "router-{}".format])
def test_a_new_process_touches_little_of_a_large_snapshot(cache_dir, monkeypatch, spell):
    world, rng, moved = sparse_world(120_000, spell), random.Random(1), []
    (file,) = cache_dir.iterdir()
    before, checksums = file.stat(), pagefile.crc32
    monkeypatch.setattr(pagefile, "crc32", lambda page: moved.append(len(page)) or checksums(page))
    for _ in range(20):
        world.restart()
        change(world, rng)
        assert world.refresh().mode == "incremental"
    assert sum(moved) / 20 < before.st_size / 8
    assert (file.stat().st_ino, file.stat().st_size) == (before.st_ino, before.st_size)
    assert_a_scan_agrees(world)


def test_any_damaged_page_means_a_scan_or_does_no_harm(cache_dir):
    world, rng, modes = sparse_world(60), random.Random(2), []
    (file,) = cache_dir.iterdir()
    for page in range(file.stat().st_size // PAGE + 1):
        data = bytearray(file.read_bytes())
        data[min(page * PAGE + rng.randrange(40), len(data) - 1)] ^= 1 << rng.randrange(8)
        file.write_bytes(data)
        world.restart()
        world.set_link(page % 60, Link(*rng.choices(range(40), k=2)))
        modes.append(world.refresh().mode)
        assert_a_scan_agrees(world)
    assert modes.count("scan") > 15 and modes.count("incremental") > 15


def test_no_mixture_of_two_versions_passes(cache_dir):
    """As a crash would leave it: any one page that was written is lost."""
    world = sparse_world(60)
    (file,) = cache_dir.iterdir()
    old = file.read_bytes()
    world.set_link(99, Link(1, 77))
    world.refresh()
    new, torn = file.read_bytes(), 0
    for first in range(0, len(new), PAGE):
        if (page := old[first : first + PAGE]) != new[first : first + PAGE]:
            file.write_bytes(new[:first] + page + new[first + PAGE :])
            reader = snapshot.Snapshot(world.address, None)
            reader.hold(world.state.token)
            assert reader._graph is None
            torn += 1
    assert torn > 10


def test_a_file_that_shrinks_under_a_process_means_a_scan(cache_dir):
    world = sparse_world(60)
    (file,) = cache_dir.iterdir()
    file.write_bytes(b"")
    world.set_link(0, None)
    assert "no usable snapshot" in world.refresh().reason


def test_a_deleted_file_does_not_stop_a_process_and_comes_back(cache_dir):
    world = sparse_world(60)
    next(cache_dir.iterdir()).unlink()
    for link in (0, 1):
        world.set_link(link, None)
        world.refresh_as_a_scan_would()
        world.restart()


def test_a_process_without_a_cache_folder_keeps_its_graph(cache_dir, monkeypatch):
    (cache_dir / "file").touch()
    monkeypatch.setenv("TECC_CACHE_DIR", str(cache_dir / "file" / "folder"))
    world, rng = sparse_world(60), random.Random(3)
    for _ in range(5):
        change(world, rng)
        world.refresh_as_a_scan_would()


def test_a_failed_commit_leaves_the_last_run_usable():
    world, rng = sparse_world(60), random.Random(4)
    for _ in range(10):
        change(world, rng)
        world.fails_to_commit = True
        with pytest.raises(ConnectionError):
            world.refresh()
        world.fails_to_commit = False
        change(world, rng)
        world.assert_events(world.refresh_as_a_scan_would())


def test_a_large_change_is_saved_later_and_a_column_may_outgrow_its_place(monkeypatch):
    monkeypatch.setattr(snapshot, "MOST_PAGES_AT_ONCE", 1)
    world = sparse_world(60, "router-{}".format)
    for link in range(3):
        world.set_link(f"link-{link}", Link("router-1", str(link) * 2 * PAGE))
        world.refresh_as_a_scan_would()
    world.refresher.save()
    world.restart()
    world.set_link("link-1", None)
    world.refresh_as_a_scan_would()


def test_the_next_holder_of_the_lock_waits_for_the_save(monkeypatch):
    world = sparse_world(60)
    world.set_link(0, None)
    late = threading.Timer(0.05, world.refresher._snapshot.save)
    monkeypatch.setattr(world.refresher._snapshot, "save", late.start)
    monkeypatch.setattr(snapshot, "LONGEST_WAIT", 30)
    world.refresh()
    world.restart()
    world.set_link(1, None)
    assert world.refresh().mode == "incremental"


def test_a_snapshot_of_the_first_format_is_replaced_by_one_scan(cache_dir):
    world = sparse_world(60)
    (file,) = cache_dir.iterdir()
    file.write_bytes(b"tecc snapshot 1\n" + world.state.token.encode() + bytes(3 * PAGE))
    world.restart()
    stored = world.stored
    world.set_link(0, world.links[0])
    assert (world.refresh().mode, world.stored) == ("scan", stored)
    world.restart()
    world.set_link(0, None)
    world.refresh_as_a_scan_would()
