"""Read-only tokens on a real server."""

import re
import secrets
from pathlib import Path

MANUAL = Path(__file__).parents[3] / "docs" / "netbox.md"


def populate(installation, *scripts):
    """Runs `scripts` and adds users. Gives their tokens, as scripts/readers.py limits them."""
    system = installation.system
    users = "reader", "cabling only", "constrained", "two sites"
    tokens = {name: secrets.token_hex(20) for name in users}
    if system == "netbox":
        tokens["second form"] = f"nbt_{secrets.token_hex(6)}.{secrets.token_hex(20)}"
    (row,) = re.findall(rf"(?im)^\| {system} \|(.*`dcim\.device`.*)$", MANUAL.read_text())
    basic, further, _ = (re.findall(r"`(\w+\.\w+)`", cell) for cell in row.split("|"))
    viewable = dict.fromkeys(tokens, basic + further) | {"cabling only": basic}
    installation.run_scripts(*scripts, "readers", system=system, tokens=tokens, viewable=viewable)
    return tokens
