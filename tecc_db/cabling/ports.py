"""What a port's name and type tell: its kind, and one spelling for Gi0/1 and GigabitEthernet0/1."""

from __future__ import annotations

import re
import unicodedata
from enum import IntEnum
from functools import cache, lru_cache
from typing import NamedTuple

from tecc_db.cabling.ends import simplified
from tecc_db.cabling.vocabulary import (
    BUNDLE_TYPE,
    PLACEHOLDERS,
    REASONS,
    VIRTUAL_TYPE,
    WEAK_PLACEHOLDERS,
    Use,
    purpose_of,
    spellings,
)


class Kind(IntEnum):
    NONE = 0
    PHYSICAL = 1
    ADDRESS = 2  # a MAC address, which may be the whole chassis's
    BUNDLE = 3
    VIRTUAL = 4
    PANEL = 5
    CIRCUIT = 6


class Port(NamedTuple):
    kind: Kind
    name: str = ""  # the same for every spelling, and for its subinterfaces
    use: Use = Use.UNSAID
    family: str = ""  # "gigabitethernet", if the name is a word and numbers
    numbers: tuple[int, ...] = ()
    face: str = ""  # front or rear, on a panel; a or z, on a circuit
    is_certain: bool = False  # that it is a panel's or a circuit's, whatever its device is
    supplies: bool = False  # power or a console
    is_lane: bool = False  # of a port that is broken out, which `LANE` takes off its name


# A longer name is only compared. The patterns take time in the square of its length.
_LONGEST_NAME = 255
_NUMBERED = re.compile(r"([a-z][a-z_ -]*?|\d+ge)?[ _-]?(\d{1,9}(?:[/:._-]\d{1,9})*)")
_ADDRESS = re.compile(
    r"([0-9a-f]{2}[:. -]){5}[0-9a-f]{2}|([0-9a-f]{4}[.-]){2}[0-9a-f]{4}|(0x)?[0-9a-f]{12}"
)
_SUBINTERFACE = re.compile(r"(?!port ?\d+\.\d+\.\d+$)([^.]*[a-z/][^.]*\d)(\.\d+)+")
# Linux's eth1.20@eth1 and eth1:0, and Nokia's 1/1/1:100. A breakout has at most eight lanes.
_OTHER_SUBINTERFACES = (
    re.compile(r"[\w.-]+@(?!if\d|none$)([\w.-]+)"),
    re.compile(r"([\w.-]+)@(?:if\d+|none)"),
    re.compile(r"((?:eth|bond|en[opsx]\w*)\d+(?:\.\d+)?):\w+"),
    re.compile(r"(.*/c?\d+(?::\d)?|lag-\d+):(?:9|[1-9]\d+|\*)(?:\.[\d*]+)?"),
)
# One fibre of a duplex port.
_STRAND = re.compile(
    r"(?<=[\w)])([ _/:.(-]+|(?<=\d))(tx|rx|transmit|receive)\)?$|^[tr]x[ _:-]*(?=\d)"
)
LANE = r"[:/s-]\d$"
# Ethernet1/2/1 may be a port of a module, and Ethernet3/1 a port of a card, but few have so many.
_BROKEN_OUT = re.compile(
    r".*\d/\d+:\d|swp\d+s\d|.*/c\d+/\d|\D*(\d+/){4}\d|qsfp\w*(-\d+)?(?<=\d)(?<!qsfp28)-\d"
    r"|e(t|th|thernet)?[ -]?(\d\d?/([5-9]|[1-9]\d)|19|[2-9]\d)/[1-8]"
)
_CIRCUIT_END = re.compile(r"(.+?)(?:[\s:,-]+termination|\s*[:,]\s*side) ([az])\b.*", re.I)
_CIRCUIT_SIDE = re.compile(
    r"(?!side|term)(.+?)[\s:(/_-]+(?:side )?([az])(?:[ -]end| side)?\)?", re.I
)
_FACES = {
    "front": r"front|^fp?(?=[ _-]?\d)|(?<=\d)[ _-]?f$",
    "rear": r"rear|back|trunk|splice|mpo|^rp?(?=[ _-]?\d)|(?<=\d)[ _-]?r$"
    r"|^(com|common|line)(?![a-z])",
}
_USES = {
    Use.MANAGEMENT: re.compile(
        r"(.*[ _:/-])?(mgmt|mgt|management|oobm?|ipmi|ilom?|i?drac|bmc|cimc|imm|xcc|irmc)"
        r"(eth|ethernet|port)?([ _\d/:.-].*)?"
        r"|(ma|me|meth|fxp|vme|m-gigabitethernet|mge(?!-))[ -]?[\d/.]*\d|vme(\.\d+)?|e0m"
    ),
    Use.STACK_POWER: re.compile(r"(.*[ _:/-])?(stack[ _-]?(power|pwr)|power[ _-]?stack).*"),
    Use.HEARTBEAT: re.compile(
        r"(.*[ _:/-])?(heart[ _-]?beat|keep[ _-]?alive).*|redundancy[ _-]?port|fxp1(\.0)?"
        r"|(dedicated-)?(ha|hb|hsci|pka|sync|failover)"
        r"([ _-]?(port|link))?[ _-]?\d?([ _-]?([ab]|backup))?"
    ),
    Use.CONSOLE: re.compile(r"(serial )?(console|con|aux|ttys?|ttyusb)([ _-]?port)?[ _-]?[\d/]*"),
    Use.POWER: re.compile(
        r"(psu|ps|pwr|pem|power|outlet|inlet)([ _-]?(port|supply|outlet|inlet))?[ _-]?(\d+|[ab])?"
    ),
}
_BUNDLES = {"portchannel", "ae", "bond", "bundleether", "be", "lag", "lagg", "ethtrunk", "trk"}
_BUNDLES |= {"team", "bagg", "agg", "aggregate", "routeaggregation", "ragg", "reth", "peerlink"}
_BUNDLES |= {"bonding", "smartgroup", "bridgeaggregation", "etherchannel", "aggr"}
_BUNDLE = re.compile(BUNDLE_TYPE + "(?![a-z])")
_VIRTUAL = {"vlan", "vlanif", "irb", "bvi", "bdi", "loopback", "tunnel", "tunnelip", "gre", "gr"}
_VIRTUAL |= {"st", "wg", "vxlan", "nve", "vti", "ve", "svi", "br", "bridge", "vmbr", "virbr"}
_VIRTUAL |= {"ipsec", "ovpns", "ovpnc", "vtun", "gretap", "eoip", "sit", "tailscale"}
_VIRTUAL |= {"wireguard", "zerotier", "ipip", "gif", "vrrp", "vpls", "vlaninterface", "rvi"}
_VIRTUAL |= {"ip", "ppp", "virtualaccess", "virtualtemplate"}
# Names that people or a dial-in server complete as they like: wg-office, <l2tp-anna>, br-lan.
_VIRTUAL_NAME = re.compile(
    r"<?(l2tp|pptp|sstp|o?vpn|openvpn|ipsec|wireguard|wg|gre|eoip|ipip|vxlan|vti|xfrm|dmvpn|geneve"
    r"|u?tun|tunnel|6to4|vlan)(?![a-z])|br-|zt[a-z0-9]{8}$|.*[a-z][ _-]?(tunnel|vpn)[ _-]?\d*$"
)
# Families that netutils lacks, and short forms that other tools use.
_MORE_FAMILIES = {name: name for name in ("swp", "xe", "eno", "ens", "em", "sfp", "qsfp", "mge")}
_MORE_FAMILIES |= {"p": "port", "port": "port", "e": "ethernet", "ether": "ethernet"}
_MORE_FAMILIES |= {"g": "gigabitethernet", "xgigabitethernet": "tengigabitethernet"}
_MORE_FAMILIES |= {"f": "fastethernet", "po": "portchannel"}
_NO_PORT = frozenset(["", "na", *spellings(PLACEHOLDERS + WEAK_PLACEHOLDERS)])


@cache
def _families() -> dict[str, str]:
    from netutils.constants import BASE_INTERFACES

    known = {simplified(short): simplified(full) for short, full in BASE_INTERFACES.items()}
    # One letter stands for too much else: b1 is no bridge domain.
    return {short: full for short, full in known.items() if len(short) > 1} | _MORE_FAMILIES


@cache
def _family(word: str) -> str:
    """Devices accept any unambiguous beginning of a name, and people write those down."""
    families, word = _families(), simplified(word)
    if word in families or word in _BUNDLES | _VIRTUAL or len(word) < 3:
        return families.get(word, word)
    completions = {full for full in families.values() if full.startswith(word)}
    return completions.pop() if len(completions) == 1 else word


def parse_port(written: str, declared_type: str = "") -> Port:
    written = " ".join(unicodedata.normalize("NFKC", written).split())
    if len(written) > _LONGEST_NAME:
        return Port(Kind.PHYSICAL, written.casefold())
    name, kind = _STRAND.sub("", written.casefold()), simplified(declared_type)
    if (use := purpose_of(kind)) is not Use.UNSAID:
        supplies = bool(re.search("outlet|feed|server", kind))
        return parse_port(written)._replace(use=use, supplies=supplies)
    if circuit := _CIRCUIT_END.fullmatch(written):
        return Port(Kind.CIRCUIT, circuit[1], face=circuit[2].lower(), is_certain=True)
    if "circuit" in kind and (circuit := _CIRCUIT_SIDE.fullmatch(written)):
        return Port(Kind.CIRCUIT, circuit[1], face=circuit[2].lower(), is_certain=True)
    side = re.fullmatch(r"(termination |side )?([abz12])(:.*|[ -]end| side)?", name)
    if "circuit" in kind or (side and side[1] and side[2] in "az"):
        return Port(Kind.CIRCUIT, face=side[2]) if side else Port(Kind.CIRCUIT, written)
    typed = re.fullmatch("(?:dcim)?(front|rear)(?:port)?", kind)
    named = "interface" not in kind and re.search(r"(?<![a-z])(front|rear)(port)?(?![a-z])", name)
    if face := typed or named:
        return panel_port(name)._replace(face=face[1], is_certain=bool(typed))
    if name in _NO_PORT:
        return Port(Kind.VIRTUAL if re.fullmatch(VIRTUAL_TYPE, kind) else Kind.NONE)
    if _ADDRESS.fullmatch(name):
        return Port(Kind.ADDRESS, re.sub("^0x|[^0-9a-f]", "", name))
    use = next((use for use, names in _USES.items() if names.fullmatch(name)), Use.UNSAID)
    if "interface" in kind and use in (Use.CONSOLE, Use.POWER):
        use = Use.UNSAID
    for spelling in (*_OTHER_SUBINTERFACES, _SUBINTERFACE):
        if parent := spelling.fullmatch(name):
            name = parent[1]
    is_lane, is_virtual = bool(_BROKEN_OUT.fullmatch(name)), bool(_VIRTUAL_NAME.match(name))
    if numbered := _NUMBERED.fullmatch(name):
        family, numbers = (
            _family(numbered[1] or ""),
            tuple(map(int, re.findall(r"\d+", numbered[2]))),
        )
        # SONiC manages through eth0, and switches through Ethernet0.
        name = name if name == "eth0" else family + "/".join(map(str, numbers))
    else:
        family, numbers = re.sub(r"\.\d+$", "", name), ()
    # A name such as Gi0/1 says more than a type, which may be that of the bundle it belongs to.
    kind = "" if family in _families().values() else kind
    if family in _BUNDLES or _BUNDLE.match(name) or _BUNDLE.fullmatch(kind):
        return Port(Kind.BUNDLE, name, use)
    if family in _VIRTUAL or is_virtual or re.fullmatch(VIRTUAL_TYPE, kind):
        return Port(Kind.VIRTUAL, name, use)
    supplies = name.startswith(("outlet", "tty"))
    family = family if numbers else ""
    return Port(Kind.PHYSICAL, name, use, family, numbers, supplies=supplies, is_lane=is_lane)


@lru_cache(maxsize=4096)
def why_no_traffic(port_name: str) -> str | None:
    """The reason for which a heartbeat or stack-power port gives no link. None for any other."""
    name = port_name.strip().casefold()
    uses = (use for use in (Use.STACK_POWER, Use.HEARTBEAT) if _USES[use].fullmatch(name))
    return next((REASONS[use] for use in uses), None)


def panel_port(written: str) -> Port:
    """Its name is its position, which the front shares with the rear."""
    if len(written) > _LONGEST_NAME:
        return Port(Kind.PANEL, written.casefold())
    name, face = _STRAND.sub("", written.casefold().strip()), ""
    for side, pattern in _FACES.items():
        name, count = re.subn(pattern, "", name)
        face = side if count else face
    name = re.sub(r"port|position|^p(?=\d)|^(in|out|ch(annel)?|λ)(?![a-z])|(?<=\d) ?nm$", "", name)
    numbers = tuple(map(int, re.findall(r"\d{1,9}", name)))
    position = "/".join(part.lstrip("0") or "0" for part in re.findall(r"[^\W\d_]+|\d+", name))
    return Port(Kind.PANEL, position, numbers=numbers, face=face)


def surely_differ(one: Port, other: Port) -> bool:
    """False where the two might be one port in two spellings: a name, an ifIndex, a description."""
    if one.name == other.name or one.kind != other.kind or one.kind is Kind.ADDRESS:
        return False
    if one.kind is not Kind.PHYSICAL:
        return True
    if not one.numbers or not other.numbers:
        return not one.numbers and not other.numbers and " " not in one.name + other.name
    if one.family == other.family:
        return len(one.numbers) == len(other.numbers) and one.numbers != other.numbers
    known = _families().values()
    if one.family not in known or other.family not in known:
        return False
    # Ethernet1 may be what a neighbour calls swp1, and Ethernet1/1 what it calls Te1/1.
    generic = not {"ethernet", "port"}.isdisjoint((one.family, other.family))
    return not generic or (len(one.numbers) == len(other.numbers) and one.numbers != other.numbers)


def looks_like_port(written: str, *, surely: bool = False) -> bool:
    """With `surely`, only names that no one gives to a device: not p1, e1 or se1."""
    name = written.strip().casefold()
    if re.fullmatch(r"enp\d+s\d+\w*|(eth|swp|eno|ens|ethernet|mgmt)\d+(\.\d+|s\d)?", name):
        return True
    port = parse_port(name)
    if port.kind is Kind.PHYSICAL and port.use is Use.UNSAID:
        known = port.family in _families().values()
        return known and (not surely or "/" in name or "ethernet" in name)
    return not surely and port.kind not in (Kind.NONE, Kind.ADDRESS)
