"""Keeps passwords and tokens out of messages, wherever and however oddly they were typed."""

from __future__ import annotations

import re

_SECRET_NAME = r"(?:pass(?:word|wd)?|pwd|secret|token|key|auth\w*)"
# A NUL parts the words. Each pattern has what precedes a secret, and the secret. A password with a
# space in it may have become several words, so it runs on to an "@" unless a flag comes first.
_PATTERNS = (
    r"(?<![^\0=])((?:[\w+ ]+:+/+)?[^\0:/@]*:)(?!//)((?:[^\0@]*\0(?!--))*?[^\0]*)(?=@)",
    r"(https?:/+)([^\0:/@]+)(?=@)",
    rf"((?<![^\0\W_]){_SECRET_NAME}\s*=)([^\0&]+)",
    r"(\0--?(?:api-?)?(?:password|passwd|secret|token)\0)([^\0]+)",
)


def without_secrets(message: str, typed: list[str]) -> str:
    """The message without any secret that the typed words hold."""
    line = "\0".join(["", *typed])
    for pattern in _PATTERNS:
        for match in re.finditer(pattern, line, re.IGNORECASE):
            pieces = match[2].split("\0")
            for at, piece in enumerate(pieces):
                # With its neighbours, so that a short password does not blot out other words.
                before = "" if at else match[1][-1].strip("\0")
                after = "@" if at == len(pieces) - 1 and line[match.end() :][:1] == "@" else ""
                message = _blotted(message, before, piece, after)
    message = re.sub(r"(://[^\s:/@]*):\S*@", r"\1:***@", message)
    return re.sub(r"(password=)[^\s&'\"]+", r"\1***", message)


def _blotted(message: str, before: str, secret: str, after: str) -> str:
    escaped = repr(secret)[1:-1]
    # As typed, as Python quotes it, and as a path.
    for spelling in {secret, escaped, escaped.replace("'", "\\'"), re.sub("/+", "/", secret)} - {
        ""
    }:
        start, end = re.escape(before) or r"(?<!\w)", re.escape(after) or r"(?!\w)"
        message = re.sub(f"{start}{re.escape(spelling)}{end}", f"{before}***{after}", message)
    return message
