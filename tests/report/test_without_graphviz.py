"""Whatever Graphviz does, the audit gives its verdict and a page with a drawing."""

from contextlib import closing

import networkx as nx
import numpy as np
import pytest

from tecc_db.cli import main
from tecc_db.report.page import engines, plain_layouts

BROKEN = {
    "raise ImportError('libX11.so.6: cannot open')": "libX11.so.6: cannot open). It needs",
    "import os; os._exit(1)": "Graphviz failed",
    "print('no JSON')": "Graphviz failed",
}


@pytest.fixture
def graphviz_does(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    return (tmp_path / "pygraphviz.py").write_text


@pytest.mark.parametrize("anchors", [[], ["--anchor", "p"]], ids=["diagram", "tiers"])
@pytest.mark.parametrize("behaviour", BROKEN)
def test_the_verdict_and_the_page_survive(tmp_path, graphviz_does, capfd, behaviour, anchors):
    links, page = tmp_path / "links.csv", tmp_path / "page.html"
    links.write_text("source,target\np,q\nq,r\nr,p\nr,s\n")
    audit = ["audit", str(links), *anchors]
    usual = main(audit), capfd.readouterr().err
    graphviz_does(behaviour)
    assert (main([*audit, "--html", str(page)]), capfd.readouterr().err) == usual
    assert BROKEN[behaviour] in page.read_text()
    assert f'"{"tiers" if anchors else "diagram"}"' in page.read_text()


def test_a_graphviz_that_hangs_is_ended(graphviz_does, monkeypatch):
    graphviz_does("import time; time.sleep(600)")
    monkeypatch.setattr(engines, "MOST_SECONDS", 0.1)
    with closing(engines.Engine()) as engine:
        assert engine.across([[2], [1, 3]], [(0, 1), (0, 2)]) == [0, -1.5, 0.5]
    assert "took too long" in engine.notice


def test_a_graphviz_that_works_is_used():
    pytest.importorskip("pygraphviz", exc_type=ImportError)
    with closing(engines.Engine()) as engine:
        assert engine.spread(3, [(0, 1), (1, 2)]).shape == (3, 2)
    assert engine.notice == ""


@pytest.mark.parametrize(
    "graph",
    [
        nx.cycle_graph(40),
        nx.star_graph(30),
        nx.balanced_tree(3, 4),
        nx.disjoint_union_all([nx.complete_graph(size) for size in (1, 1, 2, 3, 9)]),
    ],
)
def test_the_plain_layout_parts_all_dots_and_keeps_neighbours_near(graph):
    places = plain_layouts.spread(len(graph), list(graph.edges))
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    others = apart[np.triu_indices(len(graph), 1)]
    assert others.min() > 0.02
    assert np.mean([apart[edge] for edge in graph.edges]) < others.mean()
