"""The README's first two commands on a machine that has not been prepared for them."""

import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def test_ci_runs_the_readmes_commands_in_its_order():
    def targets(name):
        return re.findall(r"^make (\w+)", (ROOT / name).read_text(), re.MULTILINE)

    assert targets(".ci/run") == [*targets("README.md")[:2], "lint"] == ["demo", "test", "lint"]


def test_the_source_distribution_takes_in_nothing_that_lies_about(tmp_path):
    checkout = tmp_path / "checkout"
    for name in ("tecc_db", "migrations", "docker"):
        shutil.copytree(ROOT / name, checkout / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, checkout)
    strays = [".venv-demo/bin/tecc", "env/pyvenv.cfg", "net.db", "docker/.env", "docker/data/a.csv"]
    for stray in strays:
        (checkout / stray).parent.mkdir(parents=True, exist_ok=True)
        (checkout / stray).write_text("private")

    build = [sys.executable, "-m", "hatchling", "build", "--target", "sdist"]
    subprocess.run(build, cwd=checkout, check=True, capture_output=True)

    with tarfile.open(*checkout.glob("dist/*.tar.gz")) as archive:
        names = {name.partition("/")[2] for name in archive.getnames()}
    assert {"tecc_db/__init__.py", "pyproject.toml"} <= names
    assert names & set(strays) == set()


@pytest.fixture
def install(tmp_path):
    """Runs .ci/install with only these scripts on PATH, and no Chromium or Maven among them."""

    def run(*needs, **scripts):
        (tmp_path / "env").symlink_to(shutil.which("env"))
        # The last two keep the script away from the machine's own policy for services.
        for name, body in {**scripts, "install": "read -r _; read -r _", "rm": ""}.items():
            script = tmp_path / name.replace("_", "-")
            script.write_text(f"#!/bin/sh\n{body}\n")
            script.chmod(0o755)
        return subprocess.run(
            [shutil.which("bash"), ROOT / ".ci/install", *needs],
            env={"PATH": str(tmp_path)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )

    return run


def test_a_prepared_machine_needs_neither_debian_nor_root(install):
    result = install("chromium", chromium="")
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")


@pytest.mark.parametrize("user", [0, 1000])
def test_only_what_is_missing_is_installed(install, user):
    scripts = {"id": f"echo {user}", "apt_get": 'echo apt-get "$@"', "sudo": 'shift; "$@"'}
    result = install("chromium", "maven", chromium="", **scripts)
    assert result.returncode == 0, result.stderr
    assert result.stdout.endswith("install --no-install-recommends maven openjdk-17-jre-headless\n")
    assert ("sudo" in result.stdout) == (user != 0)


@pytest.mark.parametrize(
    ("scripts", "advice"),
    [
        ({}, "It is not Debian, so install them yourself"),
        ({"id": "echo 1000", "apt_get": ""}, "As root, run: apt-get install"),
        ({"id": "echo 0", "apt_get": "exit 100"}, "apt-get could not install chromium"),
    ],
)
def test_what_cannot_be_installed_is_named_with_the_way_on(install, scripts, advice):
    result = install("chromium", **scripts)
    assert result.returncode == 1
    assert "lacks: chromium" in result.stderr
    assert advice in result.stderr
    assert "NEEDS=" in result.stderr
