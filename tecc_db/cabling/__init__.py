"""Turns reports about ports into links, for every source. docs/cabling.md gives the rules."""

from tecc_db.cabling.columns import ROLES, names_ports, recognise
from tecc_db.cabling.ports import why_no_traffic
from tecc_db.cabling.rules import apply_rules
from tecc_db.cabling.step import links_of

__all__ = ["ROLES", "apply_rules", "links_of", "names_ports", "recognise", "why_no_traffic"]
