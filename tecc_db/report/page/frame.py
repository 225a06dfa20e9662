"""What every page has: the verdict on top, and a policy that lets it load nothing."""

from __future__ import annotations

import base64
import hashlib
from datetime import datetime
from html import escape
from pathlib import Path
from string import Template

from tecc_db.report.text import brief, moment
from tecc_db.wording import iso_time


def asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def framed(
    *,
    noun: str = "Audit",
    verdict: str,
    headline: tuple[str, str],
    graph_name: str | None,
    time: datetime,
    lead: str,
    body: str = "",
    scripts: tuple[str, ...] = (),
) -> str:
    """`lead` and `body` are markup; the rest is text."""
    style = asset("page.css")
    script = "\n".join(['"use strict";', *map(asset, ("age.js", *scripts))])
    subject = (
        f"{noun} {'of' if noun == 'Audit' else 'for'} {brief(graph_name, 200)}"
        if graph_name
        else f"Network {noun.lower()}"
    )
    return Template(asset("frame.html")).substitute(
        style=style,
        style_hash=_hash(style),
        script=script,
        script_hash=_hash(script),
        verdict=verdict,
        word=escape(headline[0]),
        reason=escape(headline[1]),
        subject=escape(subject),
        iso_time=iso_time(time),
        time=moment(time),
        lead=lead,
        body=body,
    )


def _hash(source: str) -> str:
    return base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()


def failure_page(message: str, graph_name: str | None, now: datetime) -> str:
    lines = "\n".join(map(brief, message.splitlines()))
    return framed(
        verdict="failed",
        headline=("Could not run", "The state of the network is unknown."),
        graph_name=graph_name,
        time=now,
        lead=f'<p class="cause">{escape(lines)}</p>',
    )
