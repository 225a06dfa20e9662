"""How the work grows with a network whose nodes, risk groups and sites can all fail.

To profile one question: `python -m benchmarks.shared_fate ISP 2000 audit passing`.
"""

from __future__ import annotations

import json
import os
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measuring import Finished, duration, process, ratio, require, row
from benchmarks.operators import OPERATORS, Operator

_GROWTH = 15  # for ten times the network
_BASE_LINKS = 1_000_000  # at which the networks have their full size
_WARM_UP_SIZE = 100
_VERDICTS = {"passing": "passed", "failing": "failed"}


def _ask(net: Operator, question: str, policy: str) -> dict[str, str | float]:
    """The verdict, and the seconds that it took once the network was read."""
    network, limit = net.read(), net.limit if policy == "passing" else 0
    with tempfile.TemporaryDirectory() as folder:
        rule = "one_failure" if question == "suggest" else "two_failures"
        file, started = net.policy(Path(folder), limit, rule), time.perf_counter()
        verdict: str
        if question == "audit":
            verdict = network.audit(policy=file).verdict
        elif question == "plan":
            plan = network.plan(remove=[net.last_link], policy=file)
            verdict = "inconclusive" if plan.unchecked else plan.after.verdict
        else:
            verdict = "complete" if network.suggest(policy=file).complete else "incomplete"
        return {"verdict": verdict, "seconds": time.perf_counter() - started}


def _measured(name: str, size: int, question: str, policy: str) -> Finished:
    """In a process of its own, for its peak memory."""
    return process(sys.executable, "-m", __name__, name, size, question, policy)


def _megabytes(run: Finished) -> str:
    return f"{run.peak_bytes / 1e6:,.0f} MB"


def _is_settled(what: str, run: Finished, policy: str) -> bool:
    verdict = run.document["verdict"]
    if verdict == "inconclusive":
        row(what, f"**inconclusive** after {duration(run.document['seconds'])}")
        return False
    require(verdict == _VERDICTS[policy], f"{what} has {verdict}")
    return True


def _growth(name: str, size: int, question: str, policy: str) -> None:
    what = f"`{question}`, {name} of {size:,}, {policy} policy"
    small, large = (_measured(name, each, question, policy) for each in (size // 10, size))
    if _is_settled(f"{what}, at a tenth", small, policy) and _is_settled(what, large, policy):
        ratio(what, large.document["seconds"], "a tenth", small.document["seconds"], _GROWTH)
        growth = large.peak_bytes / small.peak_bytes
        row(f"{what}, memory", _megabytes(large), f"a tenth, {_megabytes(small)}", growth, _GROWTH)


def _ring(size: int, policy: str) -> None:
    what = f"`audit`, folded ring of {size:,}, {policy} policy"
    run = _measured("folded ring", size, "audit", policy)
    if _is_settled(what, run, policy):
        measured = f"{_megabytes(run)}, in {duration(run.document['seconds'])}"
        row(what, measured, "1 GB", run.peak_bytes / 1e9, 1)


def _suggestion(size: int) -> None:
    answer = _measured("ISP", size, "suggest", "failing").document
    outcome = "complete" if answer["verdict"] == "complete" else "**incomplete**"
    what = f"`suggest`, ISP of {size:,}, so that one failure cuts off no one"
    row(what, f"{outcome}, in {duration(answer['seconds'])}")


def shared_fate(links: int) -> None:
    sizes = {name: size * links // _BASE_LINKS for name, (_, size) in OPERATORS.items()}
    ring_size = sizes.pop("folded ring")
    for name, size in sizes.items():
        for question in ("audit", "plan"):
            for policy in _VERDICTS:
                _growth(name, size, question, policy)
    for policy in _VERDICTS:
        _ring(ring_size, policy)
    _suggestion(sizes["ISP"])


def _main(name: str, size: str, question: str, policy: str) -> None:
    # Both sizes run compiled, and neither's time holds the loading of kernels.
    os.environ.setdefault("TECC_JIT", "always")
    build, _ = OPERATORS[name]
    _ask(build(_WARM_UP_SIZE), question, policy)
    print(json.dumps(_ask(build(int(size)), question, policy)))


if __name__ == "__main__":
    _main(*sys.argv[1:])
