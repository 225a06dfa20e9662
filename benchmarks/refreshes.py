"""First refreshes against each database's floor, and what else needs a million links loaded."""

from __future__ import annotations

import tempfile
from functools import partial

import tecc_db
from benchmarks.changes import capture_cost
from benchmarks.families import as_table, generate
from benchmarks.measuring import (
    TECC,
    best_of,
    duration,
    process,
    ratio,
    require,
    row,
    seconds,
    size_name,
)
from benchmarks.neo4j_site import Neo4jSite
from benchmarks.sites import (
    TITLES,
    Site,
    expected_counts,
    first_refresh,
    first_refresh_process,
    open_site,
    uninstall,
)
from benchmarks.sql_sites import PostgreSQLSite
from tests.cookbook import lookups


def database(kind: str, links: int, first_only: bool = False) -> None:
    title, family = TITLES[kind], generate("sparse random", links)
    expected = expected_counts(family)
    with open_site(kind) as site:
        site.load(as_table(family))
        rounds = 2 if isinstance(site, Neo4jSite) else 3
        runs, floors = zip(
            *((first_refresh(site, expected), site.floor()) for _ in range(rounds)), strict=True
        )
        first = min(runs, key=lambda run: run.seconds)
        ratio(f"{title}: first refresh", first.seconds, "floor", min(floors), 1.5)
        row(
            f"{title}: its read, compute and write",
            ", ".join(map(duration, first.timings.values())),
        )
        if isinstance(site, PostgreSQLSite):
            _against_pgrouting(site, expected)
        if not first_only:
            _seeks(site, title)
        if kind in ("postgresql", "neo4j5") and not first_only:
            _audit(site, title)
        if kind != "neo4j-current" and not first_only:
            capture_cost(site, title, family)
        if not isinstance(site, Neo4jSite):
            uninstall(site)
            site.load(as_table(family, text=True))
            text = min(first_refresh(site, expected).seconds for _ in range(rounds))
            ratio(f"{title}: first refresh, text keys", text, "integer keys", first.seconds, 2)


def _against_pgrouting(site: PostgreSQLSite, expected: dict[str, int]) -> None:
    what = "PostgreSQL: first refresh, whole process"
    if not site.run("SELECT 1 FROM pg_available_extensions WHERE name = 'pgrouting'"):
        row(
            what,
            duration(first_refresh_process(site, expected).seconds),
            "pgRouting is not installed",
        )
        return

    def peer() -> float:
        site.settle()
        spent, islands = site.pgrouting()
        require(islands == expected["islands"], "pgRouting finds other islands")
        return spent

    ours, theirs = best_of(3, lambda: first_refresh_process(site, expected).seconds, peer)
    ratio(what, ours, "`pgr_connectedComponents`", theirs, 1)


def _seeks(site: Site, title: str) -> None:
    # The last component is a small one, so that the time is the lookup's and not the transfer's.
    if isinstance(site, Neo4jSite):
        site.run("CALL db.prepareForReplanning()")
        a_link = "MATCH ()-[r:CABLE {tecc_position: 1}]->() RETURN r.id"
        a_node = "MATCH (n:Device) RETURN n.id ORDER BY n.tecc_component DESC"
    else:
        for table in ("tecc_nodes", "tecc_cut_links", "tecc_islands"):
            site.analyze(table)
        a_link = "SELECT link_id FROM tecc_cut_links WHERE position = 1"
        a_node = "SELECT node_id FROM tecc_nodes ORDER BY component DESC"
    link, node = (site.run(f"{query} LIMIT 1")[0][0] for query in (a_link, a_node))
    for what, query in lookups(
        "cypher" if isinstance(site, Neo4jSite) else "sql", link, node
    ).items():
        seeks, plan = site.plan(query)
        require(seeks, f"{what} does not seek:\n{plan}")
        require(bool(site.run(query)), f"{what} finds nothing")
        spent = min(seconds(partial(site.run, query)) for _ in range(5))
        row(f"{title}: {what}", duration(spent), "index seeks only, by the plan")


def _audit(site: Site, title: str) -> None:
    with tecc_db.connect(site.url) as db, tempfile.TemporaryDirectory() as folder:
        db.audit()  # so that the timed ones have a history to compare with
        works = (
            db.audit,
            partial(db.audit, html=f"{folder}/audit.html"),
            partial(db.refresh, full=True),
        )
        audit, with_page, scan = best_of(2, *(partial(seconds, work) for work in works))
    ratio(f"{title}: audit", audit, "a scan", scan, 2)
    ratio(f"{title}: audit with its page", with_page, "a scan", scan, None)
    audit, scan = best_of(
        2,
        lambda: process(*TECC, "audit", site.url).seconds,
        lambda: process(*TECC, "refresh", site.url, "--full").seconds,
    )
    ratio(f"{title}: audit, whole process", audit, "a scan", scan, 2)


def growth(links: int) -> None:
    runs = []
    with open_site("postgresql") as site:
        for size in (links, 10 * links):
            family = generate("sparse random", size)
            uninstall(site)
            site.load(as_table(family))
            runs.append(first_refresh_process(site, expected_counts(family)))
    small, large = runs
    what = f"PostgreSQL: first refresh of {size_name(10 * links)} links, whole process"
    ratio(what, large.seconds, f"{size_name(links)} links", small.seconds, 13)
