"""The type that MySQL or MariaDB finds for a query's column, and what equality means for it."""

from __future__ import annotations

import re

from pymysql.constants import FIELD_TYPE, FLAG

from tecc_db.adapters.sql.dialects.base import Database, KeyType

LONGEST_KEY = 768  # characters of utf8mb4 that InnoDB can index
_SIMPLE_COLLATIONS = (
    r"\w+_(bin|general_ci|unicode_ci|unicode_520_ci)|utf8mb4_(0900|uca1400)_a._c.|latin1_swedish_ci"
)
_INTEGERS = {
    FIELD_TYPE.TINY: "tinyint",
    FIELD_TYPE.SHORT: "smallint",
    FIELD_TYPE.INT24: "mediumint",
    FIELD_TYPE.LONG: "int",
    FIELD_TYPE.LONGLONG: "bigint",
}
_OTHERS = {
    FIELD_TYPE.DATE: "date",
    FIELD_TYPE.TIME: "time(6)",
    FIELD_TYPE.DATETIME: "datetime(6)",
    FIELD_TYPE.TIMESTAMP: "datetime(6)",
    FIELD_TYPE.FLOAT: "float",
    FIELD_TYPE.DOUBLE: "double",
    FIELD_TYPE.YEAR: "year",
    FIELD_TYPE.BIT: "bit(64)",
}


def probed(db: Database, select: str, is_mariadb: bool) -> KeyType:
    """Exactly as the server would declare it. Needs the right to make a temporary table."""
    db.execute("DROP TEMPORARY TABLE IF EXISTS tecc_probe")
    # In MariaDB's InnoDB even a temporary table moves the redo log, and so would wake a watcher.
    engine = "ENGINE=Aria" if is_mariadb else ""
    # A managed server may demand a primary key, or add one of its own as the first column.
    db.execute(f"CREATE TEMPORARY TABLE tecc_probe (n INT PRIMARY KEY DEFAULT 0) {engine} {select}")
    ((_, declared, collation, *_),) = db.rows("SHOW FULL COLUMNS FROM tecc_probe LIKE 'k'")
    db.execute("DROP TEMPORARY TABLE tecc_probe")
    return _key_type(declared.decode() if isinstance(declared, bytes) else declared, collation)


def described(db: Database, select: str, is_mariadb: bool) -> KeyType:
    """From an empty result's description, which compares the same and needs only SELECT."""
    with db.raw.cursor() as cursor:
        cursor.execute(select)
        (field,) = cursor._result.fields  # the public description leaves out the flags
    sign = " unsigned" if field.flags & FLAG.UNSIGNED else ""
    if name := _INTEGERS.get(field.type_code):
        return _key_type(f"{name}{f'({field.length})' * is_mariadb}{sign}", None)
    if field.type_code == FIELD_TYPE.NEWDECIMAL:
        digits = field.length - (not sign) - bool(field.scale)
        return _key_type(f"decimal({digits},{field.scale}){sign}", None)
    if name := _OTHERS.get(field.type_code):
        return _key_type(name, None)
    collation = db.value(
        f"SELECT COLLATION(k) FROM (SELECT 1) AS one LEFT JOIN ({select}) AS tecc_none ON TRUE"
    )
    if collation == "binary":
        return _key_type(f"varbinary({field.length})", None)
    return _key_type(f"varchar({field.length // 4})", collation)  # bytes of utf8mb4


def _key_type(declared: str, collation: str | None) -> KeyType:
    width = re.fullmatch(r"var(?:char|binary)\((\d+)\)", declared)
    too_long = declared.endswith(("text", "blob")) or (width and int(width[1]) > LONGEST_KEY)
    if collation:
        declared = f"varchar({LONGEST_KEY})" if too_long else declared
        return KeyType(
            f"{declared} CHARACTER SET {collation.partition('_')[0]} COLLATE {collation}",
            "text",
            exact=collation.endswith(("nopad_bin", "0900_bin")),
            folds_simply=bool(re.fullmatch(_SIMPLE_COLLATIONS, collation)),
        )
    if re.match(r"\w*int\b|decimal\(\d+,0\)", declared):
        return KeyType(declared, "integer")
    if re.search("binary|blob", declared):
        return KeyType(f"varbinary({LONGEST_KEY})" if too_long else declared, "binary")
    return KeyType(declared, "text" if declared in ("uuid", "inet4", "inet6") else "other")
