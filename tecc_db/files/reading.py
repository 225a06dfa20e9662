"""Tells a file's format, and hands it to that format's reader."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from tecc_db.errors import InputError, errors_about, near_matches
from tecc_db.files import numbered
from tecc_db.files.content import decode, load
from tecc_db.files.draft import Draft
from tecc_db.files.foreign import refuse_text
from tecc_db.files.link_list_reader import is_link_list, is_link_list_csv, read_link_list
from tecc_db.files.records import FORMATS, FileOptions
from tecc_db.files.sections import table_of_links, without_comments

_SUFFIXES = {".graphml": "graphml", ".xml": "graphml", ".gml": "gml", ".json": "json"}
_SUFFIXES |= {".yml": "yaml", ".yaml": "yaml", ".dot": "dot", ".gv": "dot"}
_SUFFIXES |= {".mtx": "matrixmarket", ".cch": "rocketfuel"}
_OPENINGS = {
    "graphml": rb"\s*<(\?xml|!--|!DOCTYPE (?!html)|(\w+:)?graphml|gexf|mxfile|svg|rpc-reply)",
    "json": rb'\s*(\[\s*)?\{\s*"',
    "gml": rb'(\s*+(#.*+|\w++[ \t]++("[^"]*+"|[\d.]++)))*+\s*+graph\s*\[',
    "dot": rb"(\s*+(#.*+|//.*+|/\*(?s:.*?)\*/))*+\s*+"
    rb'(strict\s+)?(di)?graph\s*("[^"]*"|[^\s{]+)?\s*\{',
    "yaml": rb"(\s*+#.*+)*+\s*+(---\s*\n\s*[\w-]+(:| )"
    rb"|([\w-]+:.*+\n([ \t#].*+\n|\n)*+)*(topology|nodes|links): *\n[\s#-])",
    "matrixmarket": rb"\s*%+MatrixMarket",
    "dimacs": rb"(\s*+c([ \t].*+)?\n)*+\s*+p +(sp|edges?|col|tw|max|min|asn|ds|td|cep) +\d+ +\d+\s",
    "rocketfuel": rb"(\s*+#.*+)*+\s*+\d+ +@\S+.* ->",
}
_OPENING_BYTES = 2**16
PARQUET = b"PAR1\x15"
# The formats to which each of the remaining options applies.
_APPLIES_TO = {
    "sheet": ("xlsx",),
    "delimiter": ("csv", "tsv", "edgelist"),
    "header": ("csv", "tsv", "edgelist", "xlsx"),
}


def read_draft(path: str | os.PathLike[str], options: FileOptions) -> Draft:
    """Reads a topology file whole, or raises an `InputError` that names the cause and the line."""
    if options.format is not None and options.format.lower() not in FORMATS:
        raise InputError(
            f"--format {options.format!r} is not known.{near_matches(options.format, FORMATS)}"
        )
    with errors_about(os.fspath(path)):
        return _read(Path(path), options)


def _read(path: Path, options: FileOptions) -> Draft:
    data = load(path)
    name = Path(re.sub(r"(?i)\.gz$", "", path.name))
    given = options.format and options.format.lower()
    if given == "xlsx" or (not given and data.startswith(b"PK\x03\x04")):
        from tecc_db.files.workbook import read_workbook

        _check_options(options, "xlsx")
        return read_workbook(data, options)
    if given == "parquet" or (not given and data.startswith(PARQUET)):
        from tecc_db.files.frames import frame_draft
        from tecc_db.files.parquet import read_parquet

        _check_options(options, "parquet")
        return frame_draft(read_parquet(data), options, first_row=1)
    data, warnings = decode(data, options.encoding)
    if not data or data.isspace():
        raise InputError("the file is empty. Export it again.")
    kind = given or _format_of(data, name.suffix.lower(), options)
    _check_options(options, kind or "csv")
    draft = _read_text(data, options, kind, name)
    return replace(draft, warnings=(*warnings, *draft.warnings))


def _read_text(data: bytes, options: FileOptions, kind: str | None, name: Path) -> Draft:
    """Each reader is imported when it is needed, with the library that it rests on."""
    if kind == "graphml":
        from tecc_db.files.graphml import read_graphml

        return read_graphml(data, options)
    if kind == "gml":
        from tecc_db.files.gml import read_gml

        return read_gml(data, options)
    if kind == "dot":
        from tecc_db.files.dot import read_dot

        return read_dot(data, options)
    if kind == "json":
        from tecc_db.files.documents import parse_json
        from tecc_db.files.structured import read_document

        document = parse_json(data)
        if is_link_list(document.value):
            return read_link_list(document.value)
        return read_document(document, options, name.stem)
    if kind == "yaml":
        from tecc_db.files.structured import read_document
        from tecc_db.files.yaml_document import parse_yaml

        return read_document(parse_yaml(data), options, name.stem)
    if is_link_list_csv(data):
        return read_link_list(data)
    if kind in numbered.READERS:
        return numbered.READERS[kind](data)
    data, warnings = table_of_links(without_comments(data), options)
    read = partial(_read_lines, options=options, kind=kind, suffix=name.suffix.lower())
    draft = None
    if options.header is None:
        links_only = partial(read, options=replace(options, header=False))
        draft = numbered.read_after_sizes(data, links_only)
    draft = draft or read(data)
    return replace(draft, warnings=(*warnings, *draft.warnings))


def _format_of(data: bytes, suffix: str, options: FileOptions) -> str | None:
    for kind, opening in _OPENINGS.items():
        if re.match(opening, data[:_OPENING_BYTES], re.IGNORECASE):
            return kind
    if suffix not in _SUFFIXES:
        refuse_text(data, suffix, chosen=bool(options.source and options.target))
    return _SUFFIXES.get(suffix)


def _check_options(options: FileOptions, kind: str) -> None:
    for name, formats in _APPLIES_TO.items():
        if getattr(options, name) is not None and kind not in formats:
            raise InputError(
                f"--{name} does not apply to the {kind} format. Leave it out, or pass --format."
            )


def _read_lines(data: bytes, options: FileOptions, kind: str | None, suffix: str) -> Draft:
    from tecc_db.files import delimited
    from tecc_db.files.edge_list import read_edge_list

    delimiter = delimited.given_delimiter(options) or ("\t" if kind == "tsv" else None)
    if delimiter is None and (known := delimited.delimiter_of_header(data, options)):
        return delimited.read_delimited(data, options, known)
    is_table = kind in ("csv", "tsv") or (kind is None and suffix in (".csv", ".tsv"))
    if delimiter is None:
        delimiter = delimited.delimiter_of_rows(data)
        if delimiter and not is_table and delimited.is_inside_names(data, delimiter):
            delimiter = None
    if delimiter == " " or (delimiter in (None, "\t") and not is_table):
        return read_edge_list(data, options, tabs=delimiter == "\t")
    return delimited.read_delimited(data, options, delimiter or ",")
