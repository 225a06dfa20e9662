"""Network inventories as graphs: one set of rules for NetBox and Nautobot, however they are read.

A reader fills the tables of `records`. `wiring` finds the ways on from each port, `trace` follows
them from interface to interface, and `graph` makes links and nodes of the routes.
"""
