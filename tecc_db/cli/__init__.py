"""The `tecc` command. Parsing imports no library, so that help and usage errors are instant."""

from __future__ import annotations

import gc
import os
import sys

from tecc_db.cli.arguments import parse
from tecc_db.cli.redaction import without_secrets
from tecc_db.errors import DatabaseError, TeccError

INTERRUPTED, PIPE_CLOSED = 130, 141
_SECRET_VARIABLES = (
    *("NETBOX_TOKEN", "NAUTOBOT_TOKEN", "TECC_SOURCE_PASSWORD"),
    *("PGPASSWORD", "MYSQL_PWD", "NEO4J_PASSWORD"),
)


class _NoPandasForArrow:
    """Arrow imports pandas, if it can, only to ask whether a list is a Series. That takes 0.4 s."""

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name != "pandas":
            return
        from traceback import walk_stack

        callers = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(None))
        if not any(caller.startswith("sqlalchemy") for caller in callers):  # a dialect may need it
            raise ModuleNotFoundError(name)


def program() -> int:
    """`main` in a process of its own, where the garbage collector is ours to tune."""
    # The libraries' objects live to the end. Walking them again and again while they load, and
    # once more at exit, takes a quarter of a short command's time.
    gc.set_threshold(50_000)
    sys.meta_path.insert(0, _NoPandasForArrow())
    exit_code = main()
    gc.freeze()
    return exit_code


def main(argv: list[str] | None = None) -> int:
    """Python exits with 1 on any uncaught error. Here 1 is a verdict, so none goes uncaught."""
    argv = sys.argv[1:] if argv is None else argv
    try:
        arguments = parse(argv)
        from tecc_db.cli.commands import run

        exit_code = run(arguments)
        sys.stdout.flush()
        return exit_code
    except TeccError as error:
        message, exit_code = str(error), error.exit_code
    except KeyboardInterrupt:
        message, exit_code = "Interrupted. Run the command again to finish.", INTERRUPTED
    except MemoryError:
        message = "Out of memory. docs/performance.md says how much a graph needs."
        exit_code = DatabaseError.exit_code
    except BaseException as error:
        # As in `tecc cuts | head`. Rich answers a closed pipe by exiting with 1.
        if isinstance(error.__context__ if type(error) is SystemExit else error, BrokenPipeError):
            _drop_output()
            return PIPE_CLOSED
        if isinstance(error, SystemExit) and not error.code:  # --help and --version
            raise
        message, exit_code = _unexpected(error), DatabaseError.exit_code
    _report(without_secrets(message, argv), exit_code, "--json" in argv)
    return exit_code


def _unexpected(error: BaseException) -> str:
    if os.environ.get("TECC_DEBUG"):
        import traceback

        message = "".join(traceback.format_exception(error))
    else:
        message = (
            f"Stopped by an unexpected {type(error).__name__}: {' '.join(str(error).split())}. "
            "This is no verdict on the network. TECC_DEBUG=1 shows where it happened."
        )
    for variable in _SECRET_VARIABLES:
        if secret := os.environ.get(variable, "").strip():
            message = message.replace(secret, "***")
    return message


def _report(message: str, exit_code: int, as_json: bool) -> None:
    try:
        print(f"tecc: {message}", file=sys.stderr, flush=True)
        if as_json:
            import json

            print(json.dumps({"error": message, "exit_code": exit_code}))
        print(end="", flush=True)
    except (OSError, ValueError):  # no one is listening, and the exit code must still be right
        _drop_output()


def _drop_output() -> None:
    """Or Python would try to write what is buffered once more at exit, and change the code."""
    for descriptor in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
