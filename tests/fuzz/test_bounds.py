"""No file takes much memory or time: it is read, or refused with the limit that it passed."""

from contextlib import closing

import pytest

from tecc_db.cli import main
from tests.fuzz.__main__ import fuzz
from tests.fuzz.capped import SOUND, CappedReader
from tests.fuzz.excesses import EXCESSES
from tests.fuzz.samples import PARQUET, TEXTS, WORKBOOK, zipped


@pytest.fixture(scope="module")
def capped():
    with closing(CappedReader()) as reader:
        yield reader


def written(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def test_the_samples_are_sound(capped, tmp_path):
    for name, content in (TEXTS | {"net.xlsx": zipped(WORKBOOK), "net.parquet": PARQUET}).items():
        assert capped(written(tmp_path / name, content)) == ("read", ""), name


def test_a_short_run_of_the_fuzzer(capped, tmp_path):
    assert fuzz(range(100), tmp_path, capped).keys() == set(SOUND)


@pytest.mark.parametrize("name", EXCESSES)
def test_an_excess(capped, tmp_path, name):
    make, refusal = EXCESSES[name]
    outcome, message = capped(written(tmp_path / name, make()))
    (tmp_path / name).unlink()
    assert outcome == ("refused" if refusal else "read"), message
    assert (refusal or "") in message


def test_parquet_whose_footer_contradicts_itself_does_not_end_the_process(capped, tmp_path):
    """Arrow aborts on it, if it is asked about a column before it has read it."""
    # A column's two histograms of levels, with lengths 0 and 3, and then with 2 and 1.
    sound, damaged = bytes.fromhex("29 06 19 36 02 00 02"), bytes.fromhex("29 26 00 00 19 16 02")
    outcome, message = capped(written(tmp_path / "n.parquet", PARQUET.replace(sound, damaged)))
    assert (outcome, "is damaged" in message) == ("refused", True)


def test_a_refusal_exits_with_2_and_leaves_no_pass_in_the_metrics(tmp_path):
    path, metrics = tmp_path / "net.dot", tmp_path / "tecc.prom"
    policy = written(tmp_path / "policy.toml", "max_nodes_cut_off = {one_failure = 0}")
    audit = ["audit", str(path), "--policy", str(policy), "--prometheus", str(metrics)]

    def outcome(content):
        written(path, content)
        code, lines = main(audit), metrics.read_text().splitlines()
        return code, [line[-1] for line in lines if line.startswith("tecc_audit_passed")]

    assert outcome("graph { a -- b -- c -- a }") == (0, ["1"])
    assert outcome("graph " + "{" * 200) == (2, ["0"])
