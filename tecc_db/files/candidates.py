"""The CSV file of links that could be built, as a spreadsheet of quotes is saved."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import NamedTuple

from tecc_db.cabling.ends import simplified
from tecc_db.errors import InputError
from tecc_db.files.content import decode, load, quoted
from tecc_db.files.delimited import delimiter_of_header, field_limit, split_rows
from tecc_db.files.headers import RISK_GROUPS, find, listed
from tecc_db.files.layout import Row, find_header, head_of
from tecc_db.files.records import FileOptions
from tecc_db.model.listed import group_names
from tecc_db.wording import counted

_COLUMNS = "source,target,cost,risk_groups"
# Named one by one, since three capitals may as well be a multiplier (MIO) or a remark (TBC).
_CODES = "AED|AUD|BRL|CAD|CHF|CNY|CZK|DKK|EUR|GBP|HKD|HUF|INR|JPY|MXN|NOK|NZD|PLN|SEK|SGD|USD|ZAR"
_MONEY = f"(?:[$€£¥₹]|{_CODES})"
_CURRENCY = re.compile(rf"^{_MONEY}\s*|\s*{_MONEY}$")
_COST_TITLE = re.compile(rf"costs?(?:in)?(?:{_CODES.lower()})?")
_SPACING = " \u00a0\u202f'\u2019"


class CandidateRows(NamedTuple):
    sources: list[str]
    targets: list[str]
    costs: list[float]
    groups: list[list[str]]
    warnings: list[str]


def read_candidate_rows(path: Path) -> CandidateRows:
    """Each row is one link, even if it repeats another."""
    data, warnings = _text(path)
    delimiter = delimiter_of_header(data, FileOptions()) or ","
    with field_limit():
        header, roles = _header(data, delimiter)
        rows = _body(data, delimiter, header, roles)

    def column(role: str) -> list[str]:
        return [row.cells[roles[role]] if role in roles else "" for row in rows]

    if unread := [
        name for at, name in enumerate(header.cells) if name and at not in roles.values()
    ]:
        warnings.append(f"Columns other than {_COLUMNS} are not read: {', '.join(unread[:12])}.")
        if "cost" not in roles:
            warnings[-1] += " Every link costs 1; if one of those holds prices, call it cost."
    if not rows:
        warnings.append("There is no link below the header. List those that could be built.")
    lines, texts = [row.number for row in rows], column("cost")
    if any(texts) and not all(texts):
        warnings.append(
            f"{counted(texts.count(''), 'row has', 'rows have')} no cost, first on line "
            f"{lines[texts.index('')]}, and so a cost of 1. Price them or delete them."
        )
    costs = _costs(dict(zip(lines, texts, strict=True)), delimiter)
    groups = [group_names(text) for text in column("risk_groups")]
    return CandidateRows(column("source"), column("target"), costs, groups, warnings)


def _text(path: Path) -> tuple[bytes, list[str]]:
    def without_flag(message: str) -> str:
        """--encoding is about the network's file, and would not help here."""
        return re.sub(r"[^.]*--encoding.*", " Save it as UTF-8.", message)

    data = load(path)
    if data.startswith(b"PK\x03\x04"):
        raise InputError("the file is a workbook or a zip archive. Save it as CSV.")
    try:
        data, warnings = decode(data, None)
    except InputError as error:
        raise InputError(without_flag(str(error))) from None
    return data, [without_flag(text) for text in warnings]


def _header(data: bytes, delimiter: str) -> tuple[Row, dict[str, int]]:
    """The header, and the position of each column that is read."""
    head = head_of(split_rows(data, delimiter, strict=False, padded=True))
    found = find_header(head, FileOptions())
    if found is None or found[1][0].could_be_nodes:
        raise InputError(f"no line names the columns. Begin the file with: {_COLUMNS}")
    (number, cells), (ends, *_) = found
    names = [cell.strip() for cell in cells]
    roles = {"source": ends.source, "target": ends.target}
    if (cost := _cost_column(names)) is not None:
        roles["cost"] = cost
    if groups := [at for name in RISK_GROUPS if (at := find(names, name)) is not None]:
        roles["risk_groups"] = groups[0]
    for at in roles.values():
        if find(names[:at] + names[at + 1 :], names[at]) is not None:
            raise InputError(f"several columns are called {quoted(names[at])}. Keep one.")
    return Row(number, names), roles


def _cost_column(names: list[str]) -> int | None:
    """Plain "cost" comes before the likes of "Cost (EUR)"."""
    if (plain := find(names, "cost")) is not None:
        return plain
    fitting = [name for name in names if _COST_TITLE.fullmatch(simplified(name))]
    if len(fitting) > 1:
        raise InputError(f"the costs could be {listed(fitting)}. Call one of them cost.")
    return names.index(fitting[0]) if fitting else None


def _body(data: bytes, delimiter: str, header: Row, roles: dict[str, int]) -> list[Row]:
    """The rows below the header, each as wide as it."""
    width, rows = len(header.cells), []
    for number, raw in split_rows(data, delimiter, strict=True, start=header.number, padded=True):
        cells = [cell.strip() for cell in raw] + [""] * (width - len(raw))
        if not any(cells) or cells == header.cells:
            continue
        if any(cells[width:]) or not (cells[roles["source"]] and cells[roles["target"]]):
            raise InputError(
                f"line {number} does not fit the header: {quoted(delimiter.join(raw))}. "
                "Give both ends and quote lists, or delete the line if it is no link."
            )
        rows.append(Row(number, cells))
    return rows


def _costs(texts: dict[int, str], delimiter: str) -> list[float]:
    """By line. Whether 1.500 is thousands or a fraction is settled for the whole column."""
    symbols = {sign[0].strip() for text in texts.values() if (sign := _CURRENCY.search(text))}
    if len(symbols) > 1:
        raise InputError(f"the costs are in {listed(sorted(symbols))}. Give them in one currency.")
    marks, readings = {".", ","}, {}
    for line, text in texts.items():
        plain = _CURRENCY.sub("", text, count=1) if text else "1"
        found = {mark: cost for mark in ".," if (cost := _number(plain, mark)) is not None}
        if not found:
            raise _bad_cost(line, text, "Give a plain number, 0 or more.")
        if marks.isdisjoint(found):
            raise _bad_cost(line, text, "Use the same decimal mark as the lines above it.")
        marks &= found.keys()
        readings[line] = found
    for line, found in readings.items():
        # Semicolons are how a spreadsheet saves CSV where the decimal mark is a comma.
        is_doubtful = delimiter == ";" or "," in texts[line]
        if len(marks) == 2 and is_doubtful and found["."] != found[","]:
            either = " or ".join(f"{cost:g}" for cost in sorted(found.values()))
            raise _bad_cost(line, texts[line], f"It could be {either}: write it as one of those.")
    mark = "." if "." in marks else ","
    return [found[mark] for found in readings.values()]


def _number(text: str, mark: str) -> float | None:
    """Its value if `mark` is the decimal mark. Thousands may be set apart."""
    apart = "[" + ".,".replace(mark, "") + _SPACING + "]"
    whole = rf"(?:[1-9]\d{{0,2}}(?:{apart}\d{{3}})+|\d+)"
    if not re.fullmatch(rf"\+?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", text):
        return None
    value = float(re.sub(apart, "", text).replace(",", "."))
    return value if math.isfinite(value) else None


def _bad_cost(line: int, text: str, remedy: str) -> InputError:
    return InputError(f"the cost on line {line} is {quoted(text)}. {remedy}")
