"""How many cases a seeded test tries."""

import os

USUAL_SETTING = 300


def cases(usual):
    """`usual` in `make test`, about a quarter in `make quick`, and any multiple for a long run."""
    return max(1, usual * int(os.environ.get("TECC_TEST_CASES", USUAL_SETTING)) // USUAL_SETTING)
