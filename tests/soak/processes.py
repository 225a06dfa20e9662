"""tecc_db in processes that can be killed."""

import logging
import threading
import traceback
from contextlib import suppress

import tecc_db
from tests import forks

PATIENCE = 120


class Command:
    """One method of a connection. `watch` runs until it is stopped."""

    def __init__(self, url, method, **options):
        self.method = method
        self._pipe, theirs = forks.Pipe()
        self._process = forks.start(_run, theirs, url, method, options)
        theirs.close()
        assert self._pipe.poll(PATIENCE), f"{method} did not start"
        message = self._pipe.recv()
        assert message == "started", f"{method} did not start: {message}"

    def assert_running(self):
        if self._pipe.poll():
            raise AssertionError(f"{self.method} ended by itself: {self._last_words()}")

    def kill(self):
        """SIGKILL. Tells whether it came in time."""
        self._process.kill()
        return self._end() is None

    def finish(self):
        """Waits for the end, which for `watch` it asks for. Tells whether the command succeeded."""
        with suppress(OSError):
            self._pipe.send("stop")
        if not self._pipe.poll(PATIENCE):
            self.kill()
            raise AssertionError(f"{self.method} hangs")
        return self._end() == "done"

    def _end(self):
        words = self._last_words()
        self._process.join()
        self._process.close()
        self._pipe.close()
        assert not (words or "").startswith("Traceback"), f"{self.method} crashed: {words}"
        return words

    def _last_words(self):
        with suppress(EOFError, OSError):
            return self._pipe.recv()
        return None


def _run(pipe, url, method, options):
    logging.disable(logging.WARNING)
    try:
        with tecc_db.connect(url) as db:
            if method == "watch":
                _watch(db, pipe)
            else:
                pipe.send("started")
                getattr(db, method)(**options)
    except tecc_db.TeccError as error:
        pipe.send(f"refused: {error}")
    except Exception:
        pipe.send(traceback.format_exc())
    else:
        pipe.send("done")


def _watch(db, pipe):
    stop, started = threading.Event(), threading.Event()

    def on_run(_):
        if not started.is_set():
            started.set()
            pipe.send("started")

    # The pipe also wakes this when the soak test dies.
    threading.Thread(target=lambda: (pipe.poll(None), stop.set()), daemon=True).start()
    db.watch(interval=0.05, stop=stop, on_run=on_run)
