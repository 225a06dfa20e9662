"""The package as a new user gets it, and the manual as they read it."""

import argparse
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from tecc_db.cli.arguments import COMMANDS, command_parser
from tests.cookbook import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_readme_runs_from_the_wheel_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)  # an sdist, and a wheel from that
    venv.create(tmp_path / "env")
    python = tmp_path / "env/bin/python"
    (wheel,) = tmp_path.glob("*.whl")
    install = [sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-deps", wheel]
    subprocess.run(install, check=True)
    # Borrow the dependencies. A folder added this way brings no editable install along.
    (packages,) = (tmp_path / "env/lib").glob("*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    shutil.copytree(ROOT / "examples", tmp_path / "examples")

    environment = {**os.environ, "PATH": f"{python.parent}:{os.environ['PATH']}", "PYTHONPATH": ""}
    options = {
        "cwd": tmp_path,
        "env": environment,
        "check": True,
        "stdout": subprocess.PIPE,
        "text": True,
    }
    session = subprocess.run(["sh", "-ec", blocks("README.md", "sh")[1]], **options)
    assert (
        "cuts off 3 nodes" in session.stdout
        and "Vancouver" in (tmp_path / "audit.html").read_text()
    )
    (tmp_path / "net.db").unlink()
    example = blocks("docs/reference.md", "python")[0]
    where = "from tecc_db.adapters.neo4j.bookkeeping import *\n"
    where += "print(migrations_folder(), *migrations())"
    assert subprocess.run([python, "-c", example + where], **options).stdout.startswith(
        f"{packages}/tecc_db/_migrations 0001"
    )


def test_help_imports_no_library():
    code = (
        "import sys; from tecc_db.cli import main\n"
        "try: main(['--help'])\n"
        "except SystemExit: print({'numpy', 'sqlalchemy', 'pyarrow', 'rich'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("set()\n")


def flags_in(text):
    return set(re.findall(r"(?<![\w-])--[a-z][\w-]*", text))


def undocumented(parser):
    """Taken from the actions, since the usage line and the help can leave flags out."""
    flags = flags_in(" ".join(name for action in parser._actions for name in action.option_strings))
    return flags - flags_in(" ".join(page.read_text() for page in PAGES))


def test_a_flag_that_the_manual_lacks_is_noticed():
    parser = command_parser("audit")
    parser.add_argument("--accept-base", help=argparse.SUPPRESS)  # only a part of a known one
    parser.add_argument_group("more").add_argument("-x", "--nowhere")
    assert undocumented(parser) >= {"--accept-base", "--nowhere"}


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_and_flag_is_documented_and_its_example_parses(command):
    parser = command_parser(command)
    assert f"`{command}`" in (ROOT / "docs/reference.md").read_text()
    assert undocumented(parser) == set()
    assert parser.parse_intermixed_args(shlex.split(COMMANDS[command][2])).url


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_between_pages_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
