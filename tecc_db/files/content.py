"""From a path to bytes, and from bytes to clean UTF-8: the one place that decodes input."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Callable
from pathlib import Path

from tecc_db.errors import InputError
from tecc_db.files import limits
from tecc_db.files.code_pages import guess_code_page
from tecc_db.files.foreign import refuse_binary

_CHUNK_BYTES = 2**22
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Which of the first four bytes are zero, in unmarked text that begins with two Latin letters.
_ZERO_PATTERNS: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,200}?encoding\s*=\s*["']([\w.-]+)""")
# Python knows these as codecs, and an XML file could name one. Some take quadratic time.
_NO_CHARSETS = ("punycode", "idna", "unicode-escape", "raw-unicode-escape")
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook. Save it as xlsx or CSV",
    b"\xfd7zXZ\x00": "compressed with xz. Decompress it, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Decompress it, or use gzip",
    b"BZh91AY": "compressed with bzip2. Decompress it, or use gzip",
    b"SQLite format 3\x00": "a SQLite database. Register one of its tables with `tecc init`",
}


def load(path: Path) -> bytes:
    """The file's content, decompressed if it is gzipped."""
    try:
        limits.check_file_size(path.stat().st_size)
        with path.open("rb") as stream:
            # A pipe has no size to check beforehand.
            data = _read_all(stream, limits.check_file_size)
    except OSError as error:
        raise InputError(f"the file cannot be read ({error.strerror}). Check the path.") from None
    if data.startswith(b"\x1f\x8b"):
        data = _decompress(data)
    for signature, description in _UNREADABLE.items():
        if data.startswith(signature):
            raise InputError(f"the file is {description}.")
    refuse_binary(data)
    return data


def _read_all(stream: io.BufferedIOBase, check_size: Callable[[int], None]) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        content.write(chunk)
        check_size(content.tell())
    return content.getvalue()


def _decompress(data: bytes) -> bytes:
    import gzip
    import zlib

    # Measured against the bytes consumed so far, a bomb shows itself at once, however large.
    raw = io.BytesIO(data)
    try:
        with gzip.GzipFile(fileobj=raw) as stream:
            whole = _read_all(stream, lambda size: limits.check_decompressed_size(size, raw.tell()))
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged ({error}). Copy the file again.") from None
    limits.check_decompressed_values(sum(map(whole.count, b"\n,;<[{")), len(data))
    return whole


def decode(data: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    """The text in UTF-8, and a warning if its encoding had to be guessed."""
    try:
        return _to_utf8(data, encoding), ()
    except InputError:
        # JSON and XML are UTF-8 unless they say otherwise, so in them a bad byte is damage.
        is_stated = encoding or data.startswith(tuple(_MARKS)) or re.match(rb"\s*[<{\[]", data)
        guess = None if is_stated or b"\0" in data else guess_code_page(data)
        if guess is None:
            raise
    text = _to_utf8(data, guess)
    word = re.search(
        rb"[\w-]{0,20}[\x80-\xff][\w\x80-\xff]{0,40}", text[max(0, _first_accent(text) - 20) :]
    )
    example = quoted(word[0].decode(errors="ignore") if word else "")
    return text, (
        f"the file is not UTF-8, and was read as {guess}, which gives {example}. "
        "If that is misspelt, name the code page with --encoding.",
    )


def _first_accent(text: bytes) -> int:
    return len(text) - len(text.lstrip(bytes(range(128))))


def _to_utf8(data: bytes, encoding: str | None) -> bytes:
    """Valid UTF-8 with no byte-order mark, whose lines end in a line feed alone."""
    encoding = _choose_encoding(data, encoding)
    try:
        name = codecs.lookup(encoding).name
        if name in _NO_CHARSETS:
            raise LookupError(name)
        if name != "utf-8" or not data.isascii():
            # Files that were joined end to end have a mark at the start of each part.
            data = data.decode(encoding).lstrip("\ufeff").replace("\n\ufeff", "\n").encode()
    except UnicodeDecodeError as error:
        before = _with_line_feeds(data[: error.start].decode(encoding, "replace").encode())
        raise InputError(
            f"{line_at(before, len(before))} is not valid {encoding} (byte "
            f"0x{data[error.start]:02x}). Name the file's encoding, as in --encoding cp1252, "
            "or save it as UTF-8."
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"{encoding!r} is not a known text encoding. Give --encoding a name such as cp1252."
        ) from None
    data = _with_line_feeds(data).removesuffix(b"\x1a")  # the end-of-file mark of DOS
    if (position := data.find(b"\0")) >= 0:
        raise InputError(
            f"{line_at(data, position)} holds a NUL byte, so the file is damaged or is not text. "
            "If it is UTF-16, pass --encoding utf-16-le."
        )
    return data


def _choose_encoding(data: bytes, given: str | None) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if given:
        return given
    if wide := _ZERO_PATTERNS.get(tuple(byte == 0 for byte in data[:4])):
        return wide
    declared = _XML_ENCODING.match(data)
    # A declaration that can be read byte by byte is not in UTF-16, whatever it says.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return "utf-8"


def _with_line_feeds(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def line_at(data: bytes, position: int) -> str:
    number = data.count(b"\n", 0, position) + 1
    return f"line {number}"


def quoted(value: str) -> str:
    """A piece of the file, short enough for a message."""
    return repr(value if len(value) <= 60 else f"{value[:57]}...")
