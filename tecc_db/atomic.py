"""Writes a file so that readers see the old contents or the new, never a part.

The new contents go to a scratch file beside it, which its writer keeps locked. One that is not
locked was left by a process that was killed, and the next writer removes it.
"""

from __future__ import annotations

import glob
import os
import secrets
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

if sys.platform != "win32":  # where an open file cannot be removed, which does as well as a lock
    import fcntl


def write_atomically(
    path: str | os.PathLike[str], data: bytes | Iterable[bytes], *, private: bool = False
) -> None:
    target, parts = Path(path), [data] if isinstance(data, bytes) else data
    if target.exists() and not target.is_file():
        # A device or pipe such as /dev/stdout must be written to, never replaced.
        target.write_bytes(b"".join(parts))
        return
    target = target.resolve()
    remove_leftovers(target)
    with _scratch_for(target, 0o600 if private else 0o666) as (scratch, descriptor):
        with os.fdopen(descriptor, "wb") as file:
            file.writelines(parts)
            if not private:  # private files are caches, which check themselves when read
                file.flush()
                os.fsync(descriptor)
        if not private and target.exists():
            scratch.chmod(stat.S_IMODE(target.stat().st_mode))
        scratch.replace(target)


def remove_leftovers(path: Path) -> None:
    """Removes the scratch files of this path whose writers are gone."""
    path = path.resolve()
    for scratch in path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 8}.tmp"):
        with suppress(OSError):
            if sys.platform == "win32":
                scratch.unlink()
            else:
                with scratch.open("rb") as file:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    scratch.unlink()


@contextmanager
def _scratch_for(target: Path, mode: int) -> Iterator[tuple[Path, int]]:
    """A new file, and a descriptor for the caller to close. The lock lasts until the end."""
    while True:
        scratch = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
        descriptor = os.open(scratch, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
        if sys.platform != "win32":
            with suppress(OSError):  # a file system without locks, where no one can sweep either
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        if scratch.exists():  # or it was swept away before it was locked
            break
        os.close(descriptor)
    lock = None if sys.platform == "win32" else os.dup(descriptor)
    try:
        yield scratch, descriptor
    except BaseException:
        scratch.unlink(missing_ok=True)
        raise
    finally:
        if lock is not None:
            os.close(lock)
