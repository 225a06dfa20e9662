"""The document that one audit hands to the next.

    MAGIC | version (2 bytes) | CRC-32 of the rest | the parts, each but the last after its length

The parts are the last audit's findings, the baseline's findings, the baseline's network and the
state, each as `packing` writes it. Any may be empty. Format 1 has only the first two. Format 2
knows no fault tree and no weights.
"""

from __future__ import annotations

import struct
import zlib
from typing import NamedTuple

from tecc_db.audit.baseline import StoredBaseline
from tecc_db.audit.state import AuditState
from tecc_db.audit.stored_findings import StoredFindings
from tecc_db.errors import InputError

MAGIC = b"tecc audit history\n"
VERSION = 3
_PARTS = {1: 2, 2: 4, 3: 4}
_HEADER = struct.Struct(">HI")
_LENGTH = struct.Struct(">Q")


class History(NamedTuple):
    """What earlier audits left."""

    latest: StoredFindings | None = None
    baseline: StoredBaseline | None = None
    state: AuditState = AuditState()
    warnings: tuple[str, ...] = ()  # about reading it

    def to_bytes(self) -> bytes:
        latest = self.latest.to_bytes() if self.latest else b""
        parts = [latest, *(self.baseline.to_bytes() if self.baseline else (b"", b""))]
        sized = [piece for part in parts for piece in (_LENGTH.pack(len(part)), part)]
        body = b"".join([*sized, self.state.to_bytes()])
        return MAGIC + _HEADER.pack(VERSION, zlib.crc32(body)) + body


def read_history(document: bytes | None) -> History:
    """The history in a document. A damaged one starts again."""
    if not document:
        return History()
    document = bytes(document)
    if not MAGIC.startswith(document[: len(MAGIC)]):
        raise InputError(
            "The stored audit history is not one that tecc_db wrote, so it was left alone. "
            "If it is a --state file, name another or remove it."
        )
    first = len(MAGIC) + _HEADER.size
    if len(document) >= first + _LENGTH.size:
        version, checksum = _HEADER.unpack_from(document, len(MAGIC))
        if version > VERSION:
            raise InputError(
                f"The audit history has format {version}, and this tecc_db reads up to {VERSION}. "
                "Upgrade tecc_db."
            )
        if version in _PARTS and checksum == zlib.crc32(memoryview(document)[first:]):
            parts = []
            for _ in range(_PARTS[version] - 1):
                stop = first + _LENGTH.size + _LENGTH.unpack_from(document, first)[0]
                parts.append(document[first + _LENGTH.size : stop])
                first = stop
            latest, findings, network, state = [*parts, document[first:], b"", b""][:4]
            baseline = StoredBaseline.from_bytes(findings, network)
            return History(
                StoredFindings.from_bytes(latest), baseline, AuditState.from_bytes(state)
            )
    damaged = (
        "The audit history is damaged and starts again: every finding counts as new, "
        "and any baseline must be accepted again."
    )
    return History(warnings=(damaged,))
