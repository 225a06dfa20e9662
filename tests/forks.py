"""Child processes that start at once, as they are forked from one that has imported it all."""

import multiprocessing
import os

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload([__name__, "tests.warm"])
Pipe = _context.Pipe


def start(function, *arguments):
    """A process that calls a module's function, with the environment that we have now."""
    process = _context.Process(
        target=_call, args=(dict(os.environ), function, arguments), daemon=True
    )
    process.start()
    return process


def exit_code(function, *arguments):
    process = start(function, *arguments)
    process.join()
    return process.exitcode


def _call(environment, function, arguments):
    os.environ.clear()
    os.environ.update(environment)
    function(*arguments)
