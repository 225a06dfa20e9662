"""What the driver's errors mean: whether to try again, and what to tell the user."""

from __future__ import annotations

from neo4j.exceptions import AuthError, DriverError, Neo4jError

from tecc_db.adapters.common import busy, without_secret
from tecc_db.errors import DatabaseError, InputError, TeccError

FAILURES = (Neo4jError, DriverError)
Failure = Neo4jError | DriverError

_VANISHED = "EntityNotFound"  # a writer deleted what we had just matched
_READ_ONLY = ("ForbiddenOnReadOnlyDatabase", "WriteOnReadOnlyAccessDatabase")
_READ_INSTEAD = (
    "To audit it, give `tecc audit` the source options and --state FILE; to keep results in "
    "another database, use `tecc init STORE --from URL`."
)


def has_code(error: Failure, *parts: str) -> bool:
    code = (error.code or "") if isinstance(error, Neo4jError) else ""
    return any(part in code for part in parts)


def is_out_of_memory(error: Failure) -> bool:
    return has_code(error, "OutOfMemory", "TransactionMemoryLimit")


def is_too_large(error: Failure) -> bool:
    """A smaller transaction may succeed."""
    return is_out_of_memory(error) or has_code(error, "TransactionTimedOut")


def is_forbidden(error: Failure) -> bool:
    return has_code(error, "Security.Forbidden")


def found_no_writer(error: Failure) -> bool:
    return isinstance(error, DriverError) and "'WRITE' server" in str(error)


def may_pass(error: Failure) -> bool:
    """The same statement may succeed in a moment."""
    if is_too_large(error) or has_code(error, *_READ_ONLY):
        return False
    return error.is_retryable() or has_code(error, _VANISHED)


def translate(error: Failure, database: str | None, password: str | None) -> TeccError:
    said = error.message if isinstance(error, Neo4jError) else str(error)
    said = without_secret((said or "").partition("\n")[0], password).rstrip(".")
    if isinstance(error, AuthError) or has_code(error, "Unauthorized"):
        return DatabaseError(
            "Neo4j refused the user or password. Give them in the URL, or in NEO4J_USERNAME "
            "and NEO4J_PASSWORD."
        )
    if has_code(error, "TransactionTimedOut"):
        return DatabaseError(
            "A query ran past the server's timeout, db.transaction.timeout. Raise that setting, "
            "or make the query faster."
        )
    if has_code(error, "LockAcquisitionTimeout"):
        return busy("db.lock.acquisition.timeout passed")
    if has_code(error, "DeadlockDetected"):
        return busy("we kept giving way to writers")
    if has_code(error, "LockClientStopped", "Transaction.Terminated"):
        return DatabaseError(
            "Neo4j ended our transaction: an administrator did, or the server's timeout, "
            "db.transaction.timeout, passed. Try again."
        )
    if has_code(error, *_READ_ONLY):
        return DatabaseError(f"The database is read-only. {_READ_INSTEAD}")
    if found_no_writer(error):
        return DatabaseError(f"The database is read-only, or has no leader now. {_READ_INSTEAD}")
    if is_forbidden(error):
        return DatabaseError(f"The Neo4j user lacks a right: {said}. Grant it. {_READ_INSTEAD}")
    if has_code(error, "DatabaseNotFound"):
        return InputError(f"Neo4j has no database {database!r}. Check --database.")
    if has_code(error, "AccessMode"):
        return InputError("The query tries to write. Queries may only read.")
    if is_out_of_memory(error):
        return DatabaseError(f"Neo4j ran out of transaction memory: {said}. Raise that limit.")
    if has_code(error, "TransactionHookFailed"):
        return DatabaseError(f"A trigger on the server refused our write: {said}. Mend it.")
    if has_code(error, "ClientError.Statement") and not has_code(error, _VANISHED):
        return InputError(f"Neo4j refused a statement: {said}. Check the names and Cypher given.")
    return DatabaseError(f"Neo4j is unreachable or failing: {said}. Check the URL and server.")
