"""The README's first two commands on a machine that has not been prepared for them."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def test_ci_runs_the_readmes_commands_in_its_order():
    def targets(name):
        return re.findall(r"^make (\w+)", (ROOT / name).read_text(), re.MULTILINE)

    assert targets(".ci/run") == [*targets("README.md")[:2], "lint"] == ["demo", "test", "lint"]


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
