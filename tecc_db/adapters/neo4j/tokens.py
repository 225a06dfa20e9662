"""What can be told about users' Cypher from its tokens. In doubt, every answer is "unknown"."""

from __future__ import annotations

import re
from collections.abc import Collection
from itertools import accumulate

from tecc_db.errors import InputError

_TOKEN = re.compile(
    r"""(?P<skipped>\s+|//[^\r\n]*|/\*.*?\*/)"""
    r"""|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|(?:`[^`]*`)+|\d[\w.]*|\w+|\S""",
    re.DOTALL,
)
_DEPTH = {**dict.fromkeys("([{", 1), **dict.fromkeys(")]}", -1)}
_OPERATORS = frozenset(
    """AND OR XOR NOT IN IS NULL TRUE FALSE STARTS ENDS WITH CONTAINS CASE WHEN THEN ELSE END
    WHERE""".split()  # noqa: SIM905
)
_PURE_FUNCTIONS = frozenset(
    """abs all any ceil coalesce floor head isempty last left lower ltrim none nullif replace right
    round rtrim sign single size split substring toboolean tofloat tointeger tolower tostring
    toupper trim upper""".split()  # noqa: SIM905
)
_HARMLESS_APOC = re.compile(r"apoc \. (coll|convert|date|map|temporal|text|util \. validate\w*) ")
_CLAUSES = frozenset(
    "WITH MATCH UNWIND RETURN CREATE MERGE FOREACH CALL UNION".split()  # noqa: SIM905
)


def _tokens(text: str) -> list[str]:
    return [found[0] for found in _TOKEN.finditer(text) if not found["skipped"]]


def _is_name(token: str) -> bool:
    return token.startswith("`") or token.isidentifier()


def _plain(token: str) -> str:
    return token[1:-1].replace("``", "`") if token.startswith("`") else token


def require_one_expression(condition: str) -> None:
    """An expression cannot write, so a condition must not close the bracket that we put it in."""
    tokens = _tokens(condition)
    depths = list(accumulate(_DEPTH.get(token, 0) for token in tokens))
    if not depths or min(depths) < 0 or depths[-1] or {";", "'", '"', "`"} & set(tokens):
        raise InputError(
            "--where is one condition, such as \"r.status = 'up'\": its brackets and quotes must "
            "pair up, and it takes no semicolon."
        )
    if "\\u" in condition:  # decoded before Cypher looks for brackets and quotes
        raise InputError("--where takes no \\u escape. Write the character itself.")


def properties_read(condition: str) -> tuple[str, ...] | None:
    """The properties of `r` that alone decide a condition. None if anything else might."""
    tokens = ["", *_tokens(condition), "", "", ""]
    bound = {  # any(tag IN r.tags WHERE ...)
        tokens[at + 2]
        for at, token in enumerate(tokens[:-3])
        if token.lower() in ("all", "any", "none", "single")
    }
    read = []
    for at, token in enumerate(tokens):
        is_pattern = token == "-" and tokens[at + 1] in ("-", "[")
        if is_pattern or token in ("{", "$", "|"):
            return None
        if not _is_name(token):
            continue
        before, after = tokens[at - 1], tokens[at + 1]
        if before == "." and tokens[at - 2] == "r" and after != "(":
            read.append(_plain(token))
        elif token == "r":
            if after != "." and (tokens[at - 2].lower(), before, after) != ("type", "(", ")"):
                return None
        elif token.upper() not in _OPERATORS and token not in bound:
            pure = token.lower() in _PURE_FUNCTIONS or token.lower() == "type"
            if not (pure and after == "(" and before != "."):
                return None
    return tuple(dict.fromkeys(read))


def may_change(statement: str, watched: Collection[str], any_type: bool = False) -> bool:
    """Whether a statement might delete or relabel anything, or write one of these names.

    With `any_type`, a new relationship matters whatever its type.
    """
    if "\\u" in statement:
        return True
    tokens = [*_tokens(statement), "", "", "", ""]
    # It can create only what it names, unless it computes a label, a type or the properties.
    may_create = any(_plain(token) in watched for token in tokens) or any(
        token == "$" and (tokens[at + 1] in ("(", "all", "any") or tokens[at + 2] in (")", "]"))
        for at, token in enumerate(tokens[:-4])
    )
    may_create |= any_type and "-" in tokens
    depth, items_at = 0, None  # the depth of the SET or REMOVE whose items are being listed
    for at, token in enumerate(tokens[:-4]):
        word = "" if tokens[at - 1] in (".", "$") else token.upper()
        depth += _DEPTH.get(token, 0)
        if word == "DELETE" or (may_create and word in ("CREATE", "INSERT", "MERGE")):
            return True
        if word == "CALL" and tokens[at + 1].lower() not in ("(", "{", "apoc"):
            return True
        if word == "APOC" and not _HARMLESS_APOC.match(" ".join([*tokens[at : at + 5], ""])):
            return True
        if word in ("SET", "REMOVE"):
            items_at = depth
        elif items_at is not None and (depth < items_at or _begins_clause(tokens, at, word)):
            items_at = items_at if depth > items_at else None
        if word in ("SET", "REMOVE") or (token == "," and depth == items_at):
            end = at + 1
            while _is_name(tokens[end]) and tokens[end + 1] == ".":
                end += 2
            is_property = end > at + 1 and _is_name(tokens[end])
            if not is_property or _plain(tokens[end]) in watched or tokens[end + 1] in ("[", ":"):
                return True
    return False


def _begins_clause(tokens: list[str], at: int, word: str) -> bool:
    return word in _CLAUSES and tokens[at - 1].upper() not in ("STARTS", "ENDS")
