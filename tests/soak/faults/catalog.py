from collections.abc import Callable
from dataclasses import dataclass

CATEGORIES = ("kill", "restart", "snapshot", "ddl", "restore", "role", "trigger")
POSTGRESQL = ("postgresql", "postgresql18", "pgbouncer")
MYSQL = ("mariadb", "mysql8")
SQL = ("sqlite", *POSTGRESQL, *MYSQL)
NEO4J = ("neo4j5", "neo4j-current")


@dataclass(frozen=True)
class Fault:
    inject: Callable
    category: str
    kinds: tuple[str, ...]
    every: int = 1

    @property
    def name(self):
        return self.inject.__name__


FAULTS = []


def fault(category, *kinds, every=1):
    """A slow fault comes only in one round of `every`."""

    def listed(inject):
        FAULTS.append(Fault(inject, category, kinds or (*SQL, *NEO4J), every))
        return inject

    return listed
