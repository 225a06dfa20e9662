"""Bounds that no real topology reaches, so that a damaged or hostile file is refused quickly."""

from __future__ import annotations

from tecc_db.errors import InputError

MAX_BYTES = 2**30
# A file made to exhaust memory expands about 1,000 times. A small one does no harm.
MAX_EXPANSION = 200
FREE_EXPANSION_BYTES = 32 * 2**20
MAX_FIELD_LENGTH = 1_000_000
MAX_KEY_LENGTH = 1_000
MAX_COLUMNS = 16_384
MAX_SHEET_ROWS = 1_048_576
MAX_DEPTH = 100
MAX_ATTRIBUTES = 1_000


def check_file_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"the file is larger than the limit of {MAX_BYTES // 2**20:,} MiB. "
            "Load it with the database's own tools, and register the table with `tecc init`."
        )


def check_decompressed_size(size: int, compressed_size: int) -> None:
    limit = min(MAX_BYTES, max(FREE_EXPANSION_BYTES, MAX_EXPANSION * compressed_size))
    if size > limit:
        raise InputError(
            f"the file decompresses to more than {limit // 2**20:,} MiB, beyond the limit on "
            "size or expansion. If it is a real topology, save it uncompressed."
        )


def field_too_long(place: str) -> InputError:
    return InputError(
        f"{place} has a field longer than the limit of {MAX_FIELD_LENGTH:,} characters. "
        "Shorten it, or look for a quote that is never closed."
    )


def nested_too_deeply(place: str) -> InputError:
    return InputError(
        f"{place} is nested deeper than the limit of {MAX_DEPTH} levels. "
        "Export the nodes and links without their nested data."
    )
