"""Turns the rows that any source lists into links. docs/cabling.md gives the rules."""

from tecc_db.cabling.columns import ROLES, names_ports, recognise
from tecc_db.cabling.doubts import suspect_columns
from tecc_db.cabling.hints import is_descriptive
from tecc_db.cabling.ports import why_no_traffic
from tecc_db.cabling.step import links_of

__all__ = [
    "ROLES",
    "is_descriptive",
    "links_of",
    "names_ports",
    "recognise",
    "suspect_columns",
    "why_no_traffic",
]
