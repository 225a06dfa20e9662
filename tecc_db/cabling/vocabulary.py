"""What inventories write for a link's status and purpose, and in place of a device's name."""

from __future__ import annotations

import re
from collections.abc import Sequence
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
STATUS_WORDS = {
    Use.PLANNED: r"plan(ned|ning)?|proposed|future|(on)?order(ed)?|reserved|staged|staging"
    r"|design(ed)?|draft|pending.*|provisioning|requested|tobe(built|installed)|notinstalled"
    r"|(under)?construction|inventory|spare",
    Use.RETIRED: r"retir(ed|ing)|decom+(ed|is+ion(ed|ing)?)?|deprovision(ed|ing)|removed|deleted"
    r"|cancel+ed|terminated|abandoned|obsolete|deprecated|archived|ceased|dismantled",
    Use.DOWN: r".*down|offline|off|fail(ed|ure)?|faulty?|broken|cut|dead|(err)?disabled?|inactive"
    r"|disconnected|not(connect(ed)?|present|inservice|operational|working)|unplugged|outofservice"
    r"|shut|oos|suspended|damaged|unreachable|unavailable|deenergi[sz]ed|tripped",
    Use.LIVE: r"connected|active|up|upup|online|on|ok|live|enabled?|installed|in(service|use)"
    r"|operational|prod(uction)?|deployed|provisioned|estab(lished)?|existing|running|working|ready"
    r"|primary|secondary|backup|standby|degraded|forwarding|blocking|full(b?dr|drother)?|current"
    r"|energi[sz]ed|healthy|alive",
}
# The states of BGP, OSPF and IS-IS in which a session carries nothing, but for BGP's Active.
SESSION_DOWN = (
    r"idle(admin|pfxct)?|connect|open(sent|confirm)|notestd|notestablished"
    r"|(init|initiali[sz]ing|attempt|exstart|exchange|loading)(b?dr|drother)?"
)
PURPOSES = {
    Use.POWER: r"(dcim)?(ac|dc)?(power|pwr)(ports?|outlet|feed|cable|cord|link)?",
    Use.CONSOLE: r"(dcim)?(serial)?console(server)?(ports?|cable|link)?|rs232|rollover|kvm",
    Use.MANAGEMENT: r"(oob|outofband)?(management|mgmt|mgt)"
    r"(only|port|interface|cable|link|network)?|oobm?|outofband|ipmi|bmc"
    r"|(mgmt|management)(vrf|intf|junos|vlan|net)",
    Use.STACK_POWER: r"(cisco)?(stack(ing)?(power|pwr)|powerstack)(port|cable|link)?",
    Use.HEARTBEAT: r".*(keepalive|heartbeat|dualactive).*|(vpc)?(pka|dad)(link)?"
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
# What devices call themselves until someone names them.
FACTORY_NAMES = (
    *("mikrotik", "routeros", "ubnt", "openwrt", "lede", "dd-wrt", "huawei", "quidway", "h3c"),
    *("hpe", "amnesiac", "pfsense", "opnsense", "raspberrypi", "zyxel", "ruijie", "edgeswitch"),
)


def statuses_of(values: Sequence[str]) -> list[Use]:
    """What each value of one column means. Beside Established, Active is a session that is down."""
    words = [simplified(value) for value in values]
    of_sessions = any(re.fullmatch(f"estab(lished)?|full.*|{SESSION_DOWN}", word) for word in words)
    down = f"{_FALSE}|active|{SESSION_DOWN}" if of_sessions else _FALSE
    meanings = [(Use.UNSAID, ""), (Use.DOWN, down), (Use.LIVE, _TRUE), *STATUS_WORDS.items()]
    return [
        next((use for use, pattern in meanings if re.fullmatch(pattern, word)), Use.DOUBTFUL)
        for word in words
    ]


def purpose_of(value: str) -> Use:
    word = simplified(value)
    return next((use for use, words in PURPOSES.items() if re.fullmatch(words, word)), Use.UNSAID)


def is_true(value: str) -> bool:
    return bool(re.fullmatch(_TRUE, simplified(value)))


def is_false(value: str) -> bool:
    """A blank is, too."""
    return bool(re.fullmatch(f"{_FALSE}|", simplified(value)))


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
