"""The former name of `Omissions`, which the LibreNMS preset still uses."""

from tecc_db.inventory.omissions import Omissions


class Ledger(Omissions):
    omissions = Omissions.listed
