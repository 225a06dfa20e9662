"""The picture of the vocabulary must be true."""

import re
from pathlib import Path

from defusedxml import ElementTree

from tecc_db import analyze

PICTURE = Path(__file__).parents[2] / "docs/images/concepts.svg"


def numbers(shape):
    return [int(number) for number in re.findall(r"\d+", shape.get("d"))]


def enclosed(shape, points):
    size = {name: int(value) for name, value in shape.items()}
    if "r" in size:
        return [
            (x, y) for x, y in points if abs(complex(x - size["cx"], y - size["cy"])) < size["r"]
        ]
    return [
        (x, y)
        for x, y in points
        if 0 < x - size["x"] < size["width"] and 0 < y - size["y"] < size["height"]
    ]


def test_what_the_picture_marks_is_what_analyze_finds():
    groups = {group.get("id"): group for group in ElementTree.parse(PICTURE).iterfind("{*}g")}
    lines = groups["links"].findall(".//{*}path")
    result = analyze([((x, y), (u, v)) for x, y, u, v in map(numbers, lines)])

    def marked(word):
        return {link for link, line in enumerate(lines) if word in line.get("class").split()}

    assert result.summary.islands == 1
    assert {bridge.link for bridge in result.bridges()} == marked("bridge")
    assert [set(chain.links) for chain in result.chains()] == [marked("chain")]
    assert marked("pair") in [{a, b} for a, b, _ in result.cut_pairs()]
    diamonds = groups["nodes"].findall("{*}path")
    assert set(result.cut_nodes()) == {tuple(numbers(shape)[:2]) for shape in diamonds}
    for name, found in [("zones", result.zones()), ("components", result.components())]:
        assert sorted(enclosed(shape, result.nodes) for shape in groups[name]) == found
