"""Guesses the legacy code page in which a spreadsheet saved a file."""

from __future__ import annotations

import re

# Those that Excel writes on Windows, and its "Macintosh" and "MS-DOS" ones.
_LATIN = ["cp1250", "cp1252", "cp1254", "cp1257", "cp1258", "mac_roman", "cp850"]
_OTHERS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp949", "cp950", "gb18030"]
_WESTERN = re.compile("[\0-\x7f\xa0À-ÖØ-öø-ÿŒœ€°µ§«»²³\xb4·\u2013\u2014\u2018\u2019“”„…•™®©]*")
_SAMPLE_LINES = 2_000


def guess_code_page(data: bytes) -> str | None:
    """None if it cannot be told, or if the file is UTF-8 that is damaged or mixed with another."""
    lines = [line for line in data.split(b"\n") if not line.isascii()][:_SAMPLE_LINES]
    sample = b"\n".join(lines)
    as_utf8 = sample.decode(errors="replace")
    damaged = as_utf8.count("\ufffd")
    intact = len(re.findall("[^\0-\x7f\ufffd]", as_utf8))
    if intact >= damaged or re.search("[A-Za-z][À-ÿ]|[À-ÿ][a-z]", as_utf8):
        return None
    western = sample.decode("cp1252", "replace")
    # Western words have an accent here and there, where other scripts have nothing else.
    is_latin = not re.search("[À-ÿ]{4}|(?<![A-Za-z])[À-ÿ]{3}(?![A-Za-z])", western)
    if is_latin and _WESTERN.fullmatch(western):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_LATIN * is_latin + _OTHERS, threshold=0.5).best()
    if best is None:
        return None if "\ufffd" in western else "cp1252"
    return best.encoding
