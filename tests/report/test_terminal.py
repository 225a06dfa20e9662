import io
import re
from datetime import timedelta
from pathlib import Path

import pytest
from rich.cells import cell_len
from rich.console import Console

from tecc_db.audit.policy import Policy, Rule
from tecc_db.report import print_audit
from tests.audit.auditing import judge
from tests.networks import make_network
from tests.report.audits import AWKWARD_NAMES, CORE, NOW, audit, awkward, night_after


def printed(result, limit=20, encoding="utf-8", width=80):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    print_audit(result, Console(file=stream, width=width, color_system=None), limit)
    stream.seek(0)
    return stream.read()


def test_the_summary_is_the_one_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs/reports.md").read_text(encoding="utf-8")
    assert printed(night_after()) == re.search(r"```text\n(.*?)```", manual, re.DOTALL)[1]


@pytest.mark.parametrize(
    ("links", "policy", "opening"),
    [
        (CORE, None, "NO POLICY: "),
        (CORE, Policy((Rule("all", 2),)), "PASSED: "),
        ([], Policy(), "FAILED: "),
    ],
)
def test_the_verdict_leads_even_without_findings(links, policy, opening):
    text = printed(audit(make_network(links), policy=policy))
    assert text.startswith(opening)
    assert "\nThere are no findings.\n" in text


def test_a_small_change_and_a_small_violation_show_among_many_larger_findings():
    tails = [link for i in range(50) for link in [("c1", f"m{i}"), (f"m{i}", f"n{i}")]]
    before = [*CORE, *tails, ("c2", "vital")]
    policy = Policy((Rule("vital", 1, nodes=("c1", "vital")),))
    _, history = judge(make_network(before), now=NOW - timedelta(days=1))
    result = audit(make_network([*before, ("c2", "fresh")]), history=history, policy=policy)
    text = printed(result, limit=6)
    assert "c2 - fresh" in text
    assert re.search(r"^! +1  bridge +c2 - vital", text, re.MULTILINE)
    assert len(re.findall(r"^[! ] +\d+  [a-z]", text, re.MULTILINE)) == 6
    assert "50 cut nodes cut off only nodes that hang on them alone" in text
    assert "not shown" in text
    assert "not shown" not in printed(result, limit=None)


def test_names_are_not_markup():
    text = printed(awkward(), width=200)
    assert [name for name in AWKWARD_NAMES if f"c1 - {name} [{name}]" not in text] == []


def test_control_characters_are_spelled_out():
    text = printed(awkward(["\x1b[2Jred", "a\nPASSED", "\x9b\x07\r", "\u202eflip"]))
    assert text.replace("\n", "").isprintable()
    assert r"c1 - \x1b[2Jred" in text
    assert r"c1 - a\nPASSED" in text


def test_an_ascii_locale_gets_escapes():
    assert r"c1 - Z\xfcrich \u6771\u4eac" in printed(awkward(), encoding="ascii")


def test_long_names_keep_their_ends_and_fit_80_columns():
    text = printed(awkward(["start" + "x" * 5000 + "end", "東" * 90]))
    assert max(map(cell_len, text.splitlines())) <= 80
    assert re.search(r"c1-startx{32}\.\.\.x{17}end", "".join(text.split()))


def test_with_room_for_one_finding_a_lost_one_gets_it():
    assert re.search(r"Lost \(2\)\n.*\n +2  cut node +c4\n", printed(night_after(), limit=1))
