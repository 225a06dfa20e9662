"""Answers requests with the tecc_db in PYTHONPATH, one line of JSON each. See `released.py`."""

import json
import os
import sys
import traceback
from contextlib import closing, nullcontext, redirect_stderr, redirect_stdout
from io import StringIO

import tecc_db
from tecc_db.cli import main


def function(name, arguments, options):
    return _plain(getattr(tecc_db, name)(*arguments, **options))


def method(opener, source, settings, name, arguments, options):
    opened = getattr(tecc_db, opener)(source, **settings)
    with closing(opened) if opener == "connect" else nullcontext():
        return _plain(getattr(opened, name)(*arguments, **options))


def command(arguments):
    with redirect_stdout(StringIO()) as output, redirect_stderr(StringIO()) as errors:
        exit_code = main(arguments)
    return exit_code, output.getvalue(), errors.getvalue()


def _plain(result):
    return json.loads(json.dumps(result, default=lambda value: value.to_dict()))


def serve():
    assert tecc_db.__file__.startswith(os.environ["PYTHONPATH"]), tecc_db.__file__
    handlers = {"function": function, "method": method, "command": command}
    for line in sys.stdin:
        cache, folder, handler, *request = json.loads(line)
        os.chdir(folder)
        if cache:
            os.environ["TECC_CACHE_DIR"] = cache
        try:
            answer = {"result": handlers[handler](*request)}
        except tecc_db.TeccError as error:
            answer = {"error": str(error)}
        except Exception:
            answer = {"crash": traceback.format_exc()}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    serve()
