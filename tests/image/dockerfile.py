"""The steps of docker/Dockerfile, as it spells them."""

from pathlib import Path

CHECKOUT = Path(__file__).parents[2]


def steps():
    """Each instruction with the rest of its line, in order."""
    lines = (CHECKOUT / "docker/Dockerfile").read_text().splitlines(keepends=True)
    text = "".join(line for line in lines if not line.lstrip().startswith("#"))
    return [
        line.split(maxsplit=1) for line in text.replace("\\\n", "").splitlines() if line.strip()
    ]
