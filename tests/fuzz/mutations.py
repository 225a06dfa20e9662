"""Seeded damage to the samples. A case is known by its number alone."""

import gzip
import random
import re

from tests.fuzz.samples import PARQUET, SHEET, TEXTS, WORKBOOK, zipped

_TOKEN = re.compile(rb'"[^"\n]*"|[\w.]+|\s+|.', re.DOTALL)
_ODD = [
    *(bytes([byte]) for byte in b"\"'[]{}<>,;:#|=*&!%-\\/\n\r\t \0\xff"),
    *b'"" [] {} [[]] {"id":{}} null true NaN -Infinity 1e999 -1 0 99999999999999999999'.split(),
    *rb'"\ud800" "\u0000" &#0; &#xD800; &e; /* <!-- <![CDATA[ !!int !!set !!omap *n <<: ?'.split(),
    *(text.encode() for text in ("é", "²", "٣", "İ", "\ufeff", "\u2028", "\x85", "\xa0")),
    b"9" * 5000,
]
_RUNS = [b"a", b"1", b" ", b"a ", b"a1", b"1/", b"1.", b"a-", b"a:", b"e1,", b" #"]
_OPTIONS = [
    *({"all_rows": True}, {"header": False}, {"header": True}, {"source": "1", "target": "2"}),
    *({"encoding": "utf-16"}, {"delimiter": " "}, {"id": ""}),
    *({"format": kind} for kind in ("csv", "edgelist", "yaml", "gml", "dot", "dimacs", "xlsx")),
]
# Long enough for work that grows with the square to run into the cap, where linear work is quick.
_LONG_RUN = 200_000


def case(number):
    """A file's name, its content, and the options to read it with."""
    rng = random.Random(number)
    name = rng.choice([*TEXTS, "net.xlsx", "net.xlsx", "net.parquet"])
    if name in TEXTS:
        content = _damaged(TEXTS[name].encode(), rng)
        if rng.random() < 0.05:
            content = gzip.compress(content, mtime=0)
    elif name == "net.parquet":
        content = PARQUET
    else:
        part = rng.choice([*WORKBOOK, *[SHEET] * 6])
        content = zipped(WORKBOOK | {part: _damaged(WORKBOOK[part], rng)})
    if content == PARQUET or (content.startswith((b"PK", b"\x1f\x8b")) and rng.random() < 0.2):
        at = rng.randrange(len(content))
        content = content[:at] + rng.randbytes(1) + content[at + 1 :]
    return name, content, rng.choice(_OPTIONS) if rng.random() < 0.15 else {}


def _damaged(content, rng):
    tokens = _TOKEN.findall(content)
    for _ in range(rng.choice([1, 1, 2, 4])):
        start = rng.randrange(len(tokens) + 1)
        end = start + rng.choice([0, 1, 1, 1, 2, 5, 20])
        other = rng.randrange(len(tokens) + 1)
        borrowed = _TOKEN.findall(rng.choice(list(TEXTS.values())).encode())
        tokens[start:end] = rng.choice(
            [
                [],
                [rng.choice(_ODD)],
                [rng.choice(_ODD)],
                tokens[other : other + end - start],
                [rng.choice(borrowed)],
            ]
        )
    if rng.random() < 0.08:
        start = rng.randrange(len(tokens) + 1)
        piece = b"".join(tokens[start : start + rng.choice([1, 2, 4, 12])])
        piece = piece if piece and rng.random() < 0.5 else rng.choice(_ODD + 5 * _RUNS)
        # Copies that are numbered are so many different names.
        form = re.sub(rb"(?<=[a-z])\b", b"\1", piece, count=1) if rng.random() < 0.4 else piece
        copies = range(_LONG_RUN // len(piece))
        tokens.insert(start, b"".join(form.replace(b"\1", b"%d" % copy) for copy in copies))
    return b"".join(tokens)
