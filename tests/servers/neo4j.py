"""Neo4j Community: one database, wiped for each test."""

import os
import re
import time
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit

from .java import fetch_jars, find_java
from .process import run
from .product import LOOPBACK, Command, Image, ServerError, Setup
from .server import Server

if TYPE_CHECKING:
    from neo4j import Driver

TRIGGER_REFRESH_MS = 100
APOC_SETTINGS = {"apoc.trigger.enabled": "true", "apoc.trigger.refresh": str(TRIGGER_REFRESH_MS)}
OPENS = [f"--add-opens=java.base/{p}=ALL-UNNAMED" for p in ("java.nio", "java.io", "sun.nio.ch")]
QUICK_JVM = [
    *("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xms512m", "-Xmn256m"),
    # The quick compiler's default of 48 MB is too little, and code would be compiled over again.
    "-XX:ReservedCodeCacheSize=240m",
    *("-XX:+UnlockDiagnosticVMOptions", "-XX:-BytecodeVerificationRemote"),
]
LOOKUP_INDEXES = {
    "NODE": "CREATE LOOKUP INDEX FOR (n) ON EACH labels(n)",
    "RELATIONSHIP": "CREATE LOOKUP INDEX FOR ()-[r]-() ON EACH type(r)",
}


@dataclass(frozen=True)
class Neo4j:
    version: str
    java: int
    entry_point: str
    apoc: str | None = None
    runs_as_root = True

    def url(self, setup: Setup) -> str:
        return f"bolt://neo4j:{setup.password}@{LOOPBACK}:{setup.port}"

    def jars(self) -> list[Path]:
        """The folders of the server's jars and of APOC's, fetched on first use."""
        folders = [fetch_jars(f"org.neo4j:neo4j:{self.version}")]
        if self.apoc:
            names = ("apoc-core", "apoc-common")
            folders.append(fetch_jars(*(f"org.neo4j.procedure:{n}:{self.apoc}" for n in names)))
        return folders

    def install(self, folder: Path, setup: Setup) -> None:
        jvm = self._jvm()
        (folder / "conf").mkdir()
        self._configure(folder, setup)
        if self.apoc:
            (folder / "plugins").symlink_to(self.jars()[1])
        set_password = ["org.neo4j.cli.AdminTool", "dbms", "set-initial-password", setup.password]
        environment = os.environ | {"NEO4J_HOME": str(folder), "NEO4J_CONF": str(folder / "conf")}
        run([*jvm, *QUICK_JVM, *set_password], folder, env=environment)

    def command(self, folder: Path, setup: Setup) -> Command:
        self._configure(folder, setup)
        tuning = [f"-Xmx{_heap(setup)}", *([f"-Xms{_heap(setup)}"] if setup.large else QUICK_JVM)]
        folders = [f"--home-dir={folder}", f"--config-dir={folder / 'conf'}"]
        main = f"org.neo4j.server.{self.entry_point}"
        return Command([*self._jvm(), *tuning, main, *folders, "--console-mode"])

    def image(self, setup: Setup) -> Image:
        settings = self._settings(setup) | {"server.memory.heap.max_size": _heap(setup)}
        environment = {
            "NEO4J_" + name.replace("_", "__").replace(".", "_"): value
            for name, value in settings.items()
        }
        environment["NEO4J_AUTH"] = f"neo4j/{setup.password}"
        if self.apoc:
            environment["NEO4J_PLUGINS"] = '["apoc"]'
        return Image(f"neo4j:{self.version}-community", 7687, environment)

    def ping(self, url: str) -> None:
        with open_driver(url) as driver, driver.session(database="neo4j") as session:
            session.run("RETURN 1").consume()
            if self.apoc:
                # APOC's parts come up a moment after the database does.
                session.run("CALL apoc.trigger.list()").consume()

    def fresh_url(self, url: str) -> str:
        with open_driver(url) as driver:
            if self.apoc:
                drop_triggers(driver)
            drop_schema(driver)
            delete_data(driver)
        return url

    def _jvm(self) -> list[str]:
        java = find_java(self.java)
        return [java, *OPENS, "-cp", os.pathsep.join(f"{jars}/*" for jars in self.jars())]

    def _configure(self, folder: Path, setup: Setup) -> None:
        settings = self._settings(setup)
        settings["server.bolt.listen_address"] = f"{LOOPBACK}:{setup.port}"
        apoc = {name: settings.pop(name) for name in list(settings) if name.startswith("apoc.")}
        _write_settings(folder / "conf/neo4j.conf", settings)
        if self.apoc:
            _write_settings(folder / "conf/apoc.conf", apoc)

    def _settings(self, setup: Setup) -> dict[str, str]:
        settings = {
            "server.bolt.enabled": "true",
            "server.http.enabled": "false",
            "server.https.enabled": "false",
            "server.bolt.telemetry.enabled": "false",
            "dbms.usage_report.enabled": "false",
            "dbms.security.auth_enabled": "true",
            # Otherwise tests of wrong passwords would lock out the tests that follow them.
            "dbms.security.auth_max_failed_attempts": "0",
            "server.memory.pagecache.size": "2g" if setup.large else "128m",
        }
        if not setup.large:
            settings["db.tx_log.preallocate"] = "false"
            # Every wipe changes the statistics, and planning is most of a small query's cost.
            settings["dbms.cypher.min_replan_interval"] = "1h"
            settings["dbms.cypher.render_plan_description"] = "false"
        if self.apoc:
            settings["dbms.security.procedures.unrestricted"] = "apoc.trigger.*"
            settings |= APOC_SETTINGS
        if not self.version.startswith("5."):
            settings["db.query.default_language"] = "CYPHER_25"
            # The fleet module would announce the server on the network.
            settings["dbms.fleet_manager.enabled"] = "false"
            settings["server.fleet_discovery.enabled"] = "false"
        return settings | {name: str(value) for name, value in setup.settings.items()}


def open_driver(url: str) -> "Driver":
    """A driver for a URL that holds the user and password, which the driver itself refuses."""
    from neo4j import GraphDatabase

    parts = urlsplit(url)
    return GraphDatabase.driver(
        f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}",
        auth=(unquote(parts.username or ""), unquote(parts.password or "")),
        notifications_min_severity="OFF",
        telemetry_disabled=True,
    )


def restart_read_only(server: Server) -> None:
    """A read-only database refuses to start if an index is unfinished or lost in a crash."""
    with open_driver(server.url) as driver:
        driver.execute_query("CALL db.awaitIndexes()", database_="neo4j")
    server.restart({"server.databases.read_only": "neo4j"}, cleanly=True)


def _heap(setup: Setup) -> str:
    return "4g" if setup.large else "1g"


def _write_settings(path: Path, settings: dict[str, str]) -> None:
    path.write_text("".join(f"{name}={value}\n" for name, value in settings.items()))


def drop_triggers(driver: "Driver") -> None:
    """Triggers are stored in `system`; a timer copies them to the database, where they fire."""
    deadline = time.monotonic() + 30
    with driver.session(database="system") as system, driver.session(database="neo4j") as session:
        while (
            system.run("CALL apoc.trigger.show('neo4j')").data()
            or session.run("CALL apoc.trigger.list()").data()
        ):
            if time.monotonic() > deadline:
                raise ServerError("APOC triggers are still active 30 s after they were dropped.")
            system.run("CALL apoc.trigger.dropAll('neo4j')").consume()
            # Two ticks, or a copy already under way could activate a trigger after we looked.
            time.sleep(2 * TRIGGER_REFRESH_MS / 1000)


def drop_schema(driver: "Driver", keep: str = "") -> None:
    """Leaves the two lookup indexes, and those whose names match the pattern `keep`."""
    with driver.session(database="neo4j") as session:
        for name in session.run("SHOW CONSTRAINTS YIELD name").value():
            if not re.fullmatch(keep, name):
                session.run("DROP CONSTRAINT $name", name=name).consume()
        missing = dict(LOOKUP_INDEXES)
        for name, kind, entity in session.run("SHOW INDEXES YIELD name, type, entityType").values():
            if kind == "LOOKUP":
                del missing[entity]
            elif not re.fullmatch(keep, name):
                session.run("DROP INDEX $name", name=name).consume()
        for statement in missing.values():
            session.run(statement).consume()
            session.run("CALL db.awaitIndexes()").consume()


def delete_data(driver: "Driver") -> None:
    with driver.session(database="neo4j") as session:
        # Relationships first, so that a hub's links need not fit in one transaction.
        for pattern in ("()-[x]->()", "(x)"):
            session.run(
                f"MATCH {pattern} CALL (x) {{ DELETE x }} IN TRANSACTIONS OF 20000 ROWS"
            ).consume()
