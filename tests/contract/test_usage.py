"""Slips on the command line, and what a killed process leaves behind."""

import subprocess
import sys
from contextlib import suppress

import pytest

import tecc_db
from tecc_db.atomic import write_atomically
from tecc_db.cli import main
from tecc_db.cli.arguments import COMMANDS, Once, command_parser
from tests.cookbook import ROOT

LINKS = str(ROOT / "examples/links.csv")


@pytest.mark.parametrize("command", COMMANDS)
def test_no_flag_drops_its_first_value_for_a_second(command):
    flags = [a for a in command_parser(command)._actions if a.option_strings and a.nargs != 0]
    assert len(flags) >= 3
    for action in flags:
        flag, values = action.option_strings[0], [*map(str, action.choices or (1, 2))][:2]
        words = [w for value in values for w in (flag, *[value] * (action.nargs or 1))]
        words = [*COMMANDS[command][2].split()[: 3 if command == "check" else 1], *words]
        if isinstance(action, Once):
            with pytest.raises(tecc_db.InputError, match=f"{flag} takes one value"):
                command_parser(command).parse_intermixed_args(words)
        else:
            assert len(getattr(command_parser(command).parse_args(words), action.dest)) == 2


def test_a_switch_and_its_denial_are_refused_but_a_plain_repeat_is_not(capsys):
    assert main(["cuts", LINKS, "--header", "--no-header"]) == 2
    assert "--header takes one value" in capsys.readouterr().err
    assert main(["cuts", LINKS, "--header", "--header", "--id", "id", "--id", "id"]) == 0


ADDRESSES = [
    ["postgresql://me:hunter two@localhost/net"],
    ["postgresql://me:hunter", "two@localhost/net"],
    ["postgresql:/me:hunter@localhost/net"],
    ["postgresql:/me:hun'ter\\two@localhost/net.db"],
    ["me:hunter@localhost"],
    ["https://localhost/?token=hunter"],
    ["https:/localhost/api?x=1&api_token=hunter.two"],
    ["https://hunter@localhost/"],
    ["host=localhost password='hunter two'"],
    ["--token", "hunter"],
]


@pytest.mark.parametrize("address", ADDRESSES, ids=range(len(ADDRESSES)))
def test_a_misplaced_address_never_shows_its_secret(address, capsys, monkeypatch):
    monkeypatch.delenv("TECC_URL", raising=False)
    places = [[], ["status", "net.db"], ["cuts", LINKS, "--limit"], ["cuts", LINKS, "--node"]]
    for before in [*places, ["audit", LINKS], ["audit", LINKS, "--json", "--policy"]]:
        assert main([*before, *address]) == 2
        said = "".join(capsys.readouterr())
        assert "hun" not in said and "two" not in said, said


def test_a_mistyped_address_stays_out_of_the_reports_too(tmp_path):
    page = tmp_path / "audit.html"
    assert main(["audit", "https:/localhost/?token=hunter.two", "--html", str(page)]) == 2
    assert "not a URL" in page.read_text() and "hunter" not in page.read_text()


WRITER = """
import sys
from tecc_db.atomic import write_atomically

def parts():
    yield b"begun"
    print("writing", flush=True)
    sys.stdin.read()

write_atomically(sys.argv[1], parts(), private=True)
"""


@pytest.fixture
def writing():
    """`writing(path)` is a process that is in the middle of writing that file."""
    started = []

    def start(path):
        command = [sys.executable, "-c", WRITER, path]
        started.append(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        assert started[-1].stdout.readline() == b"writing\n"
        return started[-1]

    yield start
    for process in started:
        process.kill()
        with suppress(ValueError):
            process.communicate()


def test_the_next_write_removes_what_a_killed_writer_left_and_spares_a_live_one(tmp_path, writing):
    path = tmp_path / "a [1].html"
    live, killed = writing(path), writing(path)
    killed.kill()
    killed.wait()
    assert len(list(tmp_path.iterdir())) == 2
    write_atomically(path, b"new")
    assert len(list(tmp_path.glob("*.tmp"))) == 1
    live.communicate()
    assert (live.returncode, list(tmp_path.iterdir())) == (0, [path])


def test_uninstall_removes_half_a_snapshot(tmp_path, cache_dir, writing):
    with tecc_db.connect(tmp_path / "net.db") as db:
        db.import_file(LINKS)
        db.refresh()
        (snapshot,) = cache_dir.iterdir()
        killed = writing(snapshot)
        killed.kill()
        killed.wait()
        snapshot.unlink()
        db.uninstall()
    assert list(cache_dir.iterdir()) == []
