"""A connection with the few operations that differ between databases.

Statements that carry users' names, predicates or queries are sent without bind parameters, so
that no `%`, `:` or `?` in them is ever interpreted. Keys enter them through `literals`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypeVar

import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import URL, Connection, CursorResult
from sqlalchemy.exc import DBAPIError

from tecc_db.adapters.common import in_parts
from tecc_db.errors import BusyError, TeccError
from tecc_db.model import keys
from tecc_db.model.keys import Keys, text

BATCH = 50_000
Advance = Callable[[int], None]
T = TypeVar("T")
OUTGROWN = (
    "If you have widened a key column, run `tecc init URL`, so that the result tables follow."
)


@dataclass(frozen=True)
class KeyType:
    """A key column's type, and what equality means for it."""

    sql: str  # as in CREATE TABLE, with its collation
    # "other" has no text form that is the same in every session, so it cannot be logged.
    family: Literal["integer", "text", "binary", "any", "other"]
    exact: bool = True  # equal keys are always spelled alike
    # Among printable ASCII, keys are equal at most up to case and trailing spaces.
    folds_simply: bool = False
    conversion: str = ""  # what makes a column compare as this type: a cast or a collation


class Database(ABC):
    driver: ClassVar[str]
    transactional_ddl: ClassVar[bool] = True
    longest_key: ClassVar[int | None] = None  # characters
    table_options: ClassVar[str] = ""

    def __init__(self, connection: Connection, schema: str | None = None) -> None:
        self.connection = connection
        self.schema = schema  # of our own tables, if it was chosen
        self.raw: Any = connection.connection.driver_connection

    @property
    def exact_text(self) -> str:
        """A type for text keys that compare exactly."""
        return "TEXT"

    @classmethod
    @abstractmethod
    def engine_options(cls, url: URL) -> dict[str, Any]: ...

    @classmethod
    @abstractmethod
    def translate(cls, error: BaseException, message: Callable[[str], str]) -> TeccError | None:
        """The package's error for one of the driver's. `message` removes the password."""

    def prepare(self) -> None:  # noqa: B027
        """Makes the connection ready for a turn, whatever the server's defaults are."""

    @abstractmethod
    def begin(self, write: bool, state_table: str, user_tables: Sequence[str]) -> None:
        """Opens one snapshot. A writer first waits for the graph's lock, which dies with it."""

    def begin_again(self, user_tables: Sequence[str]) -> None:
        """Gives up a reader's snapshot for a new one."""
        self.execute("ROLLBACK")
        self.begin(False, "", user_tables)

    def begin_setup(self, state_table: str) -> None:
        """Like `begin` for a writer, but the state table may not exist."""
        self.begin(True, state_table, ())

    def finish(self) -> None:
        """Undoes whatever was not committed, and releases the lock."""
        self.raw.rollback()

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """A step whose failure leaves the transaction usable."""
        if not self.transactional_ddl:
            yield
            return
        self.execute("SAVEPOINT tecc_attempt")
        try:
            yield
        except Exception:
            self.execute("ROLLBACK TO SAVEPOINT tecc_attempt")
            raise

    def can_run(self, query: str) -> bool:
        """False if the query names something that is missing, broken or forbidden."""
        try:
            with self.attempt():
                self.execute(query).close()
        except DBAPIError as error:
            if isinstance(self.translate(error.orig or error, str), BusyError):
                raise
            return False
        return True

    def giving_way(self, step: Callable[[], T]) -> T:
        """Runs DDL on the user's tables so that, where it can be helped, no writer deadlocks."""
        return step()

    def keeping_rights(self, names: Sequence[str], owners: bool) -> AbstractContextManager[object]:
        """Surrounds the dropping and making of tables, for a database that forgets their grants."""
        return nullcontext()

    def copy_rights(self, model: str, table: str) -> None:  # noqa: B027
        """Gives a new table the owner and grants of another, where its maker is allowed to."""

    def publication(self) -> str | None:
        """One that would take in new tables, and stop a subscriber that lacks them."""
        return None

    def read_only(self) -> AbstractContextManager[object]:
        """Guards a user's query. By default a SELECT has no way to write."""
        return nullcontext()

    @abstractmethod
    def has_table(self, name: str) -> bool: ...

    @abstractmethod
    def key_type(self, columns: Sequence[tuple[str, str]]) -> KeyType:
        """The one type that holds the values of all these (column, FROM clause) pairs."""

    @abstractmethod
    def spelling(self, expression: str) -> str:
        """The expression in a form that compares byte by byte."""

    @abstractmethod
    def activity(self) -> object: ...

    def comparable(self, column: str, key_type: KeyType) -> str:
        return column + key_type.conversion

    def as_text(self, column: str) -> str:
        return f"CAST({column} AS TEXT)"

    def as_list_text(self, column: str) -> str:
        return self.as_text(column)

    def excerpt(self, column: str, length: int) -> str:
        """The beginning of a value of any type, as text."""
        return f"substr({self.as_text(column)}, 1, {length})"

    def quote(self, name: str) -> str:
        return '"' + name.replace('"', '""') + '"'

    def qualified(self, schema: str | None, name: str) -> str:
        return f"{self.quote(schema)}.{self.quote(name)}" if schema else self.quote(name)

    def ours(self, name: str) -> str:
        """One of our objects, and never its namesake further along the search path."""
        return self.qualified(self.schema, name)

    def execute(self, statement: str) -> CursorResult[Any]:
        return self.connection.exec_driver_sql(statement, execution_options={"no_parameters": True})

    def rows(self, statement: str) -> list[tuple[Any, ...]]:
        return [tuple(row) for row in self.execute(statement)]

    def value(self, statement: str) -> Any:
        return self.execute(statement).scalar()

    def streaming_cursor(self) -> Any:
        return self.raw.cursor()

    def read(
        self, select: str, integers: Sequence[bool], advance: Advance | None = None
    ) -> list[Keys]:
        """A SELECT's columns. `integers` says which are whole numbers, where types are fixed."""
        parts: list[list[Keys]] = [[] for _ in integers]
        cursor = self.streaming_cursor()
        try:
            cursor.execute(select)
            # Small batches stay in the processor's cache and below the garbage collector's notice.
            while rows := cursor.fetchmany(5_000):
                for part, values in zip(parts, zip(*rows, strict=True), strict=True):
                    part.append(keys.from_values(values))
                if advance:
                    advance(len(rows))
        finally:
            cursor.close()
        return [keys.concat(part) for part in parts]

    def read_with_excerpts(
        self, select: str, integers: Sequence[bool], excerpts: int, advance: Advance | None = None
    ) -> list[Keys]:
        """Like `read`, for a SELECT that ends in so many excerpts."""
        columns = self.read(select, [*integers, *[False] * excerpts], advance)
        return [*columns[: len(integers)], *map(keys.to_text, columns[len(integers) :])]

    @abstractmethod
    def insert(self, table: str, rows: pa.RecordBatch, advance: Advance) -> None:
        """Adds rows by the database's bulk path."""

    def first_load(
        self, tables: Sequence[str], indexes: Sequence[str]
    ) -> AbstractContextManager[object]:
        """Surrounds large inserts into empty tables, for a database that can speed them up."""
        return nullcontext()

    def column_list(self, rows: pa.RecordBatch) -> str:
        return ", ".join(map(self.quote, rows.schema.names))

    def delete(self, table: str, column: str, doomed: Keys) -> None:
        for part in in_parts(doomed, 5_000):
            self.execute(f"DELETE FROM {table} WHERE {self.among(self.quote(column), part)}")

    def among(self, column: str, wanted: Keys) -> str:
        if not len(wanted):
            return "1 = 0"
        return f"{column} IN ({', '.join(self.literals(wanted).to_pylist())})"

    def literal(self, value: str) -> str:
        return self.literals(keys.from_values([value]))[0].as_py()

    def literals(self, values: pa.Array) -> pa.Array:
        """Each value as SQL."""
        if values.type != keys.TEXT:
            return values.cast(keys.TEXT).fill_null("NULL")
        if keys.has_tags(values):
            return pa.array([self._mixed_literal(v) for v in keys.to_values(values)], keys.TEXT)
        return self.text_literals(values).fill_null("NULL")

    def text_literals(self, values: pa.Array) -> pa.Array:
        doubled = pc.replace_substring(values, "'", "''")
        return pc.binary_join_element_wise(text("'"), doubled, text("'"), text(""))

    def _mixed_literal(self, value: Any) -> str:
        if isinstance(value, str):
            return self.literal(value)
        if isinstance(value, bytes):
            return f"X'{value.hex()}'"
        return "NULL" if value is None else repr(value)


def union_of(columns: Sequence[tuple[str, str]]) -> str:
    """A SELECT with one column, `k`, whose type the database finds for all of these."""
    selects = " UNION ALL ".join(f"SELECT {name} AS k FROM {source}" for name, source in columns)
    return f"SELECT k FROM ({selects}) AS tecc_keys LIMIT 0"
