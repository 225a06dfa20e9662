"""Real NetBox and Nautobot servers from PyPI. `make inventories` runs what is here."""
