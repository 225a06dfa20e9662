"""What inventories write for a link's status and purpose, and in place of a device's name."""

from __future__ import annotations

import re
from enum import IntEnum

from tecc_db.cabling.ends import simplified


class Use(IntEnum):
    """Why a row may be no link. Where several hold, the greatest is given."""

    UNSAID = 0
    LIVE = 1
    DOUBTFUL = 2
    DOWN = 3
    HEARTBEAT = 4
    STACK_POWER = 5
    MANAGEMENT = 6
    CONSOLE = 7
    POWER = 8
    RELATION = 9
    RETIRED = 10
    PLANNED = 11


REASONS = {
    Use.PLANNED: "the link is planned",
    Use.RETIRED: "the link is retired",
    Use.RELATION: "its type is a relationship such as LOCATED_IN, which carries no traffic",
    Use.POWER: "it is a power cable",
    Use.CONSOLE: "it is a console cable",
    Use.MANAGEMENT: "it is a management link",
    Use.STACK_POWER: "it is a stack's power cable",
    Use.HEARTBEAT: "it is a heartbeat link",
    Use.DOWN: "the link is down",
    Use.DOUBTFUL: "its status is not known to mean that the link works",
}


_TRUE, _FALSE = r"true|t|yes|y|1|10|x", r"false|f|no|n|0|00"
_STATUSES = {
    Use.PLANNED: r"plan(ned|ning)?|proposed|future|(on)?order(ed)?|reserved|staged|staging"
    r"|design(ed)?|draft|pending.*|provisioning|requested|tobe(built|installed)|notinstalled"
    r"|(under)?construction|inventory|spare",
    Use.RETIRED: r"retir(ed|ing)|decom+(ed|is+ion(ed|ing)?)?|deprovision(ed|ing)|removed|deleted"
    r"|cancel+ed|terminated|abandoned|obsolete|deprecated|archived|ceased|dismantled",
    Use.DOWN: r".*down|offline|off|failed|faulty?|broken|cut|dead|(err)?disabled?|inactive|shut"
    rf"|disconnected|notconnect(ed)?|notpresent|unplugged|outofservice|oos|suspended|{_FALSE}",
    Use.LIVE: r"connected|active|up|upup|online|on|ok|live|enabled?|installed|in(service|use)"
    r"|operational|prod(uction)?|deployed|provisioned|established|existing|running|working|ready"
    rf"|primary|secondary|backup|standby|degraded|forwarding|blocking|full|{_TRUE}",
}
_PURPOSES = {
    Use.POWER: r"(dcim)?(ac|dc)?(power|pwr)(ports?|outlet|feed|cable|cord|link)?",
    Use.CONSOLE: r"(dcim)?(serial)?console(server)?(ports?|cable|link)?|rs232|rollover|kvm",
    Use.MANAGEMENT: r"(oob|outofband)?(management|mgmt|mgt)"
    r"(only|port|interface|cable|link|network)?|oobm?|outofband|ipmi|bmc"
    r"|(mgmt|management)(vrf|intf|junos|vlan|net)",
    Use.STACK_POWER: r"(cisco)?(stack(ing)?(power|pwr)|powerstack)(port|cable|link)?",
    Use.HEARTBEAT: r"(vpc|mlag|clag|mclag|vsx|vlt|ha|cluster)?(peer)?"
    r"(keepalive|heartbeat|pka|dualactive(detection)?|dad)(link|cable|port)?"
    r"|ha[123]?(control|sync|backup)?(link|cable|port)?|(state|session|config|pf)sync(link)?",
    Use.RELATION: r"(is)?(located|contained|mounted|installed|housed|hosted|racked)(in|at|on)"
    r"|(is)?(part|member|child|parent|instance|component)of|(belongs|assigned)to|contains|hosts"
    r"|owns|(owned|managed|monitored|operated|powered|made|supplied)by|manages|monitors|powers"
    r"|(runs|depends)(on)?|has[a-z]{2,}|(in|at)(site|rack|room|location|building|region|zone)",
}
# Types of links that ride on others.
VIRTUAL_TYPE = (
    r"virtual|logical|overlay|svi|(gre|ipsec|vpn|ipip|vxlan|l2tp|eoip|wireguard|sdwan)?tunnel"
    r"|m?gre|ipsec(vpn)?|(dm|open|ssl|sitetosite)?vpn|wireguard|vxlan|l2tp|pptp|eoip|ipip|vti"
)
BUNDLE_TYPE = r"(ieee8023ad|linkaggregation(group)?)?(lag|lacp|bond|bundle|aggregate|port-?channel)"

# No device is called so.
PLACEHOLDERS = (
    *("unknown", "unknown device", "unknown host", "unknown neighbor", "unk", "tbd", "tba", "tbc"),
    *("not connected", "unconnected", "disconnected", "not advertised", "not available"),
    *("not received", "not found", "unassigned", "undefined", "unresolved", "unspecified"),
    *("no neighbor", "no neighbour", "unused", "?", "??", "???", "-", "--", "---", "\u2014"),
)
# These can name a node in a bare graph, but no device in a list of cables.
WEAK_PLACEHOLDERS = (
    *("n/a", "n.a.", "none", "null", "nil", "nan", "\\n", "empty", "blank", "spare", "n/c", "todo"),
    *("localhost", "localhost.localdomain", "0.0.0.0", "00:00:00:00:00:00", "\u2013", "#n/a"),
)


def status_of(value: str) -> Use:
    if not (word := simplified(value)):
        return Use.UNSAID
    return next(
        (use for use, words in _STATUSES.items() if re.fullmatch(words, word)), Use.DOUBTFUL
    )


def purpose_of(value: str) -> Use:
    word = simplified(value)
    return next((use for use, words in _PURPOSES.items() if re.fullmatch(words, word)), Use.UNSAID)


def is_true(value: str) -> bool:
    return bool(re.fullmatch(_TRUE, simplified(value)))


def is_date(value: str) -> bool:
    """Not one of those that stand for "never" in a column that allows no null."""
    word = simplified(value)
    return bool(re.search("[1-9]", word)) and not word.startswith(("0001", "19700101", "9999"))


def discovery_protocol(value: str) -> str:
    """Empty for any other, such as a routing protocol."""
    named = re.fullmatch(r"(lldp|cdp|edp|fdp|mndp|isdp|sonmp)(v\d|med)?", simplified(value))
    return named[1] if named else ""


def spellings(words: tuple[str, ...]) -> list[str]:
    """Placeholders as they are written, in lower case: not_connected, <unknown>, (none)."""
    joined = {word.replace(" ", mark) for word in words for mark in (" ", "_", "-", "")}
    return [form.format(word) for word in joined for form in ("{}", "<{}>", "({})", "[{}]")]
