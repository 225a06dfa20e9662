"""A graph in dictionaries, changed at random, whose refreshes are compared with scans.

No database could serve hundreds of thousands of refreshes in a test. The contract suite runs the
same code against the real ones.
"""

from collections import Counter
from contextlib import nullcontext
from typing import NamedTuple

from tecc_db.adapters.protocol import Capture, Changes
from tecc_db.model import keys
from tecc_db.model.progress import Progress
from tecc_db.model.records import State
from tecc_db.model.results import ISLAND_COLUMNS, LINK_COLUMNS, NODE_COLUMNS, Results, batch
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows
from tecc_db.refresh.events import MOST_OF_A_KIND
from tecc_db.refresh.plan import Stopwatch
from tecc_db.refresh.refresher import Refresher, Request
from tecc_db.refresh.scan import scan

TABLES = (NODE_COLUMNS, LINK_COLUMNS, ISLAND_COLUMNS)


class Link(NamedTuple):
    source: object
    target: object
    key: object = None
    type: str = "cable"


def columns_of(rows, width):
    return [keys.from_values(column) for column in list(zip(*rows, strict=True)) or [()] * width]


def applied(stored, delta):
    """The three tables after the delta."""
    tables = [dict(table) for table in stored]
    for table, written, removed in zip(tables, delta.written, delta.removed, strict=True):
        for handle in keys.to_values(removed):
            table.pop(handle, None)
        if len(written):
            rows = zip(*map(keys.to_values, written.columns), strict=True)
            table.update((row[0], row) for row in rows)
    return tables


class World:
    """Is its own adapter and session. With `entities` it is like Neo4j, and otherwise like SQL."""

    name = None

    def __init__(self, address, links, nodes, *, merge, entities=False):
        self.address, self.results_are_exposed = address, entities
        self.links = links  # by handle
        self.nodes = nodes  # the declared ones: key by handle
        self.stored = [{}, {}, {}]
        self.state = State(SourceOptions(node_table="n", reciprocal=None if merge else "parallel"))
        self.logged_links, self.logged_nodes = {}, {}
        self.fails_to_commit = False
        self.restart()
        self.refresh()

    def restart(self):
        self.refresher = Refresher(self, Progress())

    def refresh(self, full=False):
        return self.refresher.refresh(Request(full=full))[0]

    def set_link(self, handle, link):
        self.logged_links[handle] = None
        if link is None:
            del self.links[handle]
        else:
            self.links[handle] = link
        if self.results_are_exposed and link is None:
            self.stored[1].pop(handle, None)

    def set_node(self, handle, key):
        self.logged_nodes[handle] = None
        if key is None:
            del self.nodes[handle]
        else:
            self.nodes[handle] = key
        if self.results_are_exposed and key is None:
            self.stored[0].pop(handle, None)

    def refresh_as_a_scan_would(self, memory=None):
        """Follows the log, and requires all that it stores to equal what a scan would store."""
        expected = scan(self, Progress(), Stopwatch(), memory, with_events=True).plan
        tables = applied(self.stored, expected.delta)
        result = self.refresh()
        assert result.mode == "incremental", result.reason
        assert self.stored == tables
        state = self.state
        assert (state.next_ids, state.summary) == (expected.next_ids, expected.summary)
        assert state.data_warnings == expected.warnings
        assert self.run.events_left_out == expected.events_left_out or self.results_are_exposed
        return expected.events

    def assert_events(self, expected):
        """Which of many equal events are left out is not fixed."""
        counts = Counter(event.kind for event in expected)
        assert Counter(event.kind for event in self.run.events) == counts
        assert {e for e in self.run.events if counts[e.kind] < MOST_OF_A_KIND} == {
            e for e in expected if counts[e.kind] < MOST_OF_A_KIND
        }

    def session(self, write=False):
        return nullcontext(self)

    def check_capture(self):
        return Capture(pending=len(self.logged_links) + len(self.logged_nodes))

    def log_has_grown(self):
        return False

    def read_rows(self, progress, details=False):
        return self._rows(self.links, self.nodes)

    def read_results(self):
        return self._results(self.stored)

    def read_changes(self):
        links, nodes, results = list(self.logged_links), dict(self.logged_nodes), None
        if self.results_are_exposed:
            ends = (end for link in links if link in self.links for end in self.links[link][:2])
            nodes |= dict.fromkeys(end for end in ends if end is not None)
            results = self._results([nodes, links, ()])
        rows = self._rows(links, nodes)
        return Changes(keys.from_values(links), keys.from_values(list(nodes)), rows, results)

    def _rows(self, links, nodes):
        links = [(link, *self.links[link]) for link in links if link in self.links]
        nodes = [(node, self.nodes[node]) for node in nodes if node in self.nodes]
        if not self.results_are_exposed:
            return Rows(*columns_of([link[:3] for link in links], 3), columns_of(nodes, 2)[0])
        handles, sources, targets, link_keys, types = columns_of(links, 5)
        node_handles, node_keys = columns_of(nodes, 2)
        return Rows(handles, sources, targets, node_handles, link_keys, node_keys, link_types=types)

    def _results(self, wanted):
        tables = (
            batch(names, columns_of([table[h] for h in handles if h in table], len(names)))
            for names, table, handles in zip(TABLES, self.stored, wanted, strict=True)
        )
        return Results(*tables)

    def commit(self, state, progress, run, delta):
        if self.fails_to_commit:
            raise ConnectionError
        if delta is not None:
            self.stored = applied(self.stored, delta)
        self.state, self.run = state, run
        self.logged_links, self.logged_nodes = {}, {}
