"""One release of NetBox or Nautobot on loopback, with nothing that reports home.

Its virtual environment and a dump of its migrated database are kept in the user's cache folder.
"""

import gzip
import hashlib
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from tests.servers.java import cache_folder
from tests.servers.process import find_program, run
from tests.servers.product import LOOPBACK, ServerError, free_port
from tests.servers.server import START_SECONDS, tail

RELEASES = ("netbox-4.7.3", "nautobot-3.2.7", "nautobot-2.4.44")

_SETTINGS = {
    "netbox": """
ALLOWED_HOSTS = [{host!r}]
SECRET_KEY = {secret!r}
API_TOKEN_PEPPERS = {{1: {secret!r}}}
DATABASES = {{"default": {database!r}}}
REDIS = {{
    use: {{"HOST": {host!r}, "PORT": {redis}, "PASSWORD": {secret!r}, "DATABASE": number}}
    for number, use in enumerate(["tasks", "caching"])
}}
CENSUS_REPORTING_ENABLED = COPILOT_ENABLED = METRICS_ENABLED = False
ISOLATED_DEPLOYMENT = True
RELEASE_CHECK_URL = None
""",
    "nautobot": """
from nautobot.core.settings import *
ALLOWED_HOSTS = [{host!r}]
SECRET_KEY = {secret!r}
DATABASES = {{"default": {database!r}}}
CELERY_BROKER_URL = "redis://:{secret}@{host}:{redis}/0"
CACHES["default"]["LOCATION"] = "redis://:{secret}@{host}:{redis}/1"
INSTALLATION_METRICS_ENABLED = METRICS_ENABLED = False
RELEASE_CHECK_URL = ""
# The tables are made straight from the models, which takes seconds and not a quarter of an hour.
class NoMigrations(dict):
    def __contains__(self, app): return True
    def __missing__(self, app): return None
MIGRATION_MODULES = NoMigrations()
""",
}
_PROGRAMS = {"netbox": "netbox", "nautobot": "nautobot-server"}
_APPLICATIONS = {"netbox": "netbox.wsgi", "nautobot": "nautobot.core.wsgi"}


class Installation:
    def __init__(self, release, database_url, folder, redis_port, secret):
        self.system = release.partition("-")[0]
        self.database_url = database_url
        self._programs = _environment(release) / "bin"
        self._folder = folder
        address = urlsplit(database_url)
        database = {
            "ENGINE": "django.db.backends.postgresql",
            "NAME": address.path[1:],
            "USER": address.username,
            "PASSWORD": address.password,
            "HOST": address.hostname,
            "PORT": address.port,
            "CONN_MAX_AGE": 300,
        }
        settings = _SETTINGS[self.system].format(
            host=LOOPBACK, secret=secret, database=database, redis=redis_port
        )
        (folder / "settings_for_tests.py").write_text(settings)
        self._variables = {
            "PATH": os.environ["PATH"],
            "PYTHONPATH": str(folder),
            "NETBOX_ROOT": str(folder),
            "NETBOX_CONFIGURATION": "settings_for_tests",
            "NAUTOBOT_ROOT": str(folder),
            "NAUTOBOT_CONFIG": str(folder / "settings_for_tests.py"),
        }

    def manage(self, *arguments):
        program = str(self._programs / _PROGRAMS[self.system])
        run([program, *arguments], self._folder, env=self._variables)

    def run_scripts(self, *names, **values):
        """Calls `main(**values)` of each file of `scripts`, in the system's own shell."""
        scripts = [str(Path(__file__).with_name("scripts") / f"{name}.py") for name in names]
        calls = [f"runpy.run_path({script!r})['main'](**{values!r})" for script in scripts]
        self.manage("shell", "--command", "; ".join(["import runpy", *calls]))

    @contextmanager
    def serving(self):
        port = free_port()
        command = [self._programs / "gunicorn", _APPLICATIONS[self.system], "--preload"]
        command += ["--bind", f"{LOOPBACK}:{port}", "--timeout", "600", "--no-control-socket"]
        with _listening(command, port, self._folder, self._variables):
            yield f"http://{LOOPBACK}:{port}"


@contextmanager
def installed(release, postgresql, dump=None):
    """The release on a new, migrated database: an empty one, or that of a gzipped SQL `dump`."""
    content = hashlib.sha256(Path(dump).read_bytes()).hexdigest()[:16] if dump else "empty"
    migrated = cache_folder() / release / f"{content}.sql.gz"
    url, port, secret = postgresql.fresh_url(), free_port(), secrets.token_hex(32)
    redis = [find_program("redis-server", package="redis-server"), "--save", ""]
    redis += ["--bind", LOOPBACK, "--port", str(port), "--requirepass", secret]
    with tempfile.TemporaryDirectory() as name, _listening(redis, port, Path(name), None):
        installation = Installation(release, url, Path(name), port, secret)
        if migrated.exists():
            restore(migrated, url)
        else:
            if dump:
                restore(dump, url)
            installation.manage("migrate", "--no-input", "--run-syncdb")
            unfinished = str(migrated.with_suffix(".part"))
            run(["pg_dump", "--no-owner", "--compress=1", "--file", unfinished, url], Path(name))
            Path(unfinished).rename(migrated)
        yield installation


def restore(dump, url):
    command = ["psql", "--quiet", "--no-psqlrc", "--set=ON_ERROR_STOP=1", url]
    statements = gzip.decompress(Path(dump).read_bytes())
    subprocess.run(command, input=statements, stdout=subprocess.DEVNULL, check=True)


def _environment(release):
    folder = cache_folder() / release / "venv"
    if not (folder / "complete").exists():
        folder.mkdir(parents=True, exist_ok=True)
        run([_python(), "-m", "venv", str(folder)], folder)
        packages = [release.replace("-", "=="), "gunicorn>=25.1"]
        run([str(folder / "bin" / "pip"), "install", "--no-compile", *packages], folder)
        (folder / "complete").touch()
    return folder


def _python():
    """3.12 is the one version that all the releases accept."""
    from_pyenv = sorted(Path.home().glob(".pyenv/versions/3.12.*/bin/python"))
    if sys.version_info[:2] == (3, 12):
        return sys.executable
    if found := (from_pyenv[-1] if from_pyenv else shutil.which("python3.12")):
        return str(found)
    raise ServerError("NetBox and Nautobot need Python 3.12. Put python3.12 on the PATH.")


@contextmanager
def _listening(command, port, folder, variables):
    log = folder / f"{port}.log"
    with log.open("wb") as output:
        process = subprocess.Popen(command, cwd=folder, env=variables, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + START_SECONDS
        while not _answers(port):
            if process.poll() is not None or time.monotonic() > deadline:
                ending = tail(log.read_text())
                raise ServerError(f"{command[0]} did not start. Its log ends:\n{ending}")
            time.sleep(0.1)
        yield
    finally:
        process.terminate()
        process.wait()


def _answers(port):
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0
