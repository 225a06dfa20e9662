"""One installation at work, as a fault finds it, and the checks that follow each fault."""

import time
from contextlib import suppress

import tecc_db
from tests.contract.support import assert_right

from .processes import PATIENCE, Command
from .writers import Writers


class Scene:
    def __init__(self, site, cache, seed, counts):
        site.build()
        self.site, self.cache, self._counts = site, cache, counts
        self.rng = self.watcher = None
        self.seconds_taken = {}
        # It outlives the faults, and so does the graph that it keeps in memory.
        self.db = tecc_db.connect(site.url)
        self.install()
        self.db.refresh()
        self.writers = Writers(site, seed)

    @property
    def admin(self):
        return self.site.admin

    def close(self):
        self.writers.close()
        self._counts["writes"] += self.writers.commits
        self.db.close()
        if self.watcher:
            with suppress(AssertionError):
                self.watcher.kill()

    def install(self):
        self.db.init(**self.site.settings, reciprocal="parallel")

    def start_watch(self):
        self.watcher = self.watcher or Command(self.site.url, "watch")

    def stop_watch(self):
        watcher, self.watcher = self.watcher, None
        assert watcher is None or watcher.finish(), "watch did not stop cleanly"

    def move_chord(self):
        self.admin.run(self.site.chord_move())

    def move_to(self, url):
        """Points everyone at another database."""
        self.writers.pause()
        self.stop_watch()
        self.db.close()
        self.site.move_to(url)
        self.db = tecc_db.connect(self.site.url)

    def suffer(self, fault, rng):
        """Others' work can expose a fault, but can also hide it. So each may be absent."""
        self.rng = rng
        (self.start_watch if rng.random() < (0.9 if self.watcher else 0.5) else self.stop_watch)()
        if rng.random() < 0.7:
            self.writers.resume()
        fault.inject(self)
        self.check()
        self.writers.write_a_little()
        self.check()
        self._recover()

    def check(self):
        """Gives the status, or None if it is refused. Leaves the writers paused."""
        self.writers.pause()
        if self.watcher:
            self.watcher.assert_running()
        try:
            status = self.db.status()
        except tecc_db.TeccError:
            return None
        if status.fresh:
            self._counts["fresh"] += 1
            self._assert_right("status says fresh")
        return status

    def _assert_right(self, claim):
        verification = self.db.verify()
        assert verification.ok, f"{claim}, but verify differs in {verification.differences} rows"
        try:
            assert_right(self.admin, *self.site.network(), views=False)
        except (AssertionError, KeyError) as error:
            raise AssertionError(f"{claim} and verify agrees, but brute force does not") from error

    def _recover(self):
        """`watch` or a refresh must mend the results, and at most an `init` the capture."""
        if self.watcher and self.rng.random() < 0.4:
            self._await_watch()
        try:
            self.db.refresh()
        except tecc_db.TeccError:
            pass
        else:
            status = self.check()
            if status and status.fresh:
                return
            self._assert_right("a refresh has ended")
            if not self.admin.has_triggers:
                return
        self.install()
        deadline = time.monotonic() + PATIENCE
        # APOC loads a trigger only after a while.
        while self.db.refresh() and not (status := self.check()).fresh:
            assert time.monotonic() < deadline, f"init and refresh did not mend it: {status}"
            time.sleep(0.05)

    def _await_watch(self):
        deadline = time.monotonic() + PATIENCE
        with suppress(tecc_db.TeccError):
            while (status := self.db.status()).pending_changes and status.capture_healthy:
                self.watcher.assert_running()
                assert time.monotonic() < deadline, f"watch did not catch up: {status}"
                time.sleep(0.05)
