"""Faults of tecc_db's own processes and files."""

import time

import tecc_db

from ..processes import Command
from .catalog import fault


@fault("kill")
def kill_watch(scene):
    scene.start_watch()
    scene.writers.resume()
    time.sleep(scene.rng.uniform(0.02, 0.2))
    watcher, scene.watcher = scene.watcher, None
    assert watcher.kill(), "watch had ended by itself"


def _kill_midway(scene, method, prepare, **options):
    """Kills runs at random moments until one dies before its end. The first is only timed."""
    lasts = scene.seconds_taken
    while True:
        prepare()
        command, started = Command(scene.site.url, method, **options), time.monotonic()
        if method not in lasts:
            command.finish()
            lasts[method] = time.monotonic() - started
            continue
        time.sleep(scene.rng.uniform(0, lasts[method]))
        if command.kill():
            return
        lasts[method] *= 0.9


@fault("kill")
def kill_refresh(scene):
    _kill_midway(scene, "refresh", scene.move_chord, full=scene.rng.random() < 0.3)


@fault("kill")
def kill_audit(scene):
    _kill_midway(scene, "audit", scene.move_chord)


@fault("kill")
def kill_init(scene):
    def without_capture():
        scene.db.init(capture="scan")
        scene.move_chord()

    _kill_midway(scene, "init", without_capture, capture="auto")
    scene.move_chord()
    scene.writers.write_a_little()
    scene.check()
    scene.install()


@fault("kill")
def kill_uninstall(scene):
    scene.stop_watch()
    _kill_midway(scene, "uninstall", lambda: (scene.install(), scene.db.refresh()))
    scene.move_chord()


def _refresh_from_disk(scene):
    """A new connection has no graph in memory, and leaves a current snapshot behind."""
    scene.move_chord()
    with tecc_db.connect(scene.site.url) as db:
        db.refresh()


def _snapshots(scene):
    scene.stop_watch()
    _refresh_from_disk(scene)
    files = sorted(path for path in scene.cache.rglob("*") if path.is_file())
    assert files or not scene.admin.has_triggers, "a refresh left no snapshot"
    return files


@fault("snapshot")
def lose_snapshot(scene):
    for path in _snapshots(scene):
        path.unlink()
    _refresh_from_disk(scene)


@fault("snapshot")
def damage_snapshot(scene):
    for path in _snapshots(scene):
        if content := bytearray(path.read_bytes()):
            place = scene.rng.randrange(len(content))
            content[place] ^= 1 << scene.rng.randrange(8)
            path.write_bytes(content[: scene.rng.choice([place, None])])
    _refresh_from_disk(scene)


@fault("snapshot")
def bring_back_an_old_snapshot(scene):
    old = {path: path.read_bytes() for path in _snapshots(scene)}
    _refresh_from_disk(scene)
    for path, content in old.items():
        path.write_bytes(content)
    _refresh_from_disk(scene)
