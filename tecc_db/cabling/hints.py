"""What the name and the values of a column without a role hint at.

A hint decides nothing about the graph. It raises a doubt, so a hint too many costs the user a
question, and these patterns are generous. Only `is_descriptive` has to be sure.
"""

from __future__ import annotations

import re
import unicodedata
from enum import Enum, auto
from functools import cached_property, lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.cabling.ports import looks_like_port
from tecc_db.cabling.vocabulary import (
    PLACEHOLDERS,
    PURPOSES,
    SESSION_DOWN,
    STATUS_WORDS,
    VIRTUAL_TYPE,
    WEAK_PLACEHOLDERS,
    Use,
    spellings,
)
from tecc_db.core.graph import Mask
from tecc_db.model import keys


class Topic(Enum):
    """What a column's name says that it is about."""

    DESCRIPTION = auto()  # such as a length or a note, whatever its values
    TYPE = auto()  # harmless, unless a value says planned, management or tunnel
    STATE = auto()
    EVENT = auto()  # the time of a change of state, which is blank until then
    AMOUNT = auto()  # a count or a cost, of which a link that works has some
    STRAND = auto()  # one of several in a cable
    OVERLAY = auto()  # one of several on a port
    CONDUIT = auto()  # a physical thing that links share
    SEGMENT = auto()  # any other


# Names are matched as lower-case words with a space between them.
_LONGEST_NAME = 255  # the patterns take time in the square of a length
_NOISE = r"( (id|ids|name|names|label|no|nr|num|number|ref|code|value|a|b|z|\d+))+$"
_QUALITY = (
    r"speed|bandwidth|(?<!wave)length|distance|latency|delay|colou?r|descr|comment|remark|geom"
    r"|duplex|auto ?neg|probabilit|availability|reliability|utili[sz]ation|diameter|material|medium"
    r"|notes?$|\b(notes?|desc|memo|media|dist|len|km|miles|[kmg]bps|bw|mtu|fec|poe|rate"
    r"|rating|ratio|size|width|price|uptime|errors?|drops|discards|flaps|lat|lon|lng|wkt|url"
    r"|make|spec|grade|loss|db|ft|feet|met(er|re)s|(?<= )m$|(?<= )by$|font\w*|arrow\w*)\b"
)
_DESCRIBED = (
    r"(^| )(name|label|title|key|index|idx|unnamed|tags?|tenant|tenant group|owner|department|site"
    r"|rack|location|city|country|region|area|tier|level|priority|vendor|manufacturer|model|profile"
    r"|port|interface|ifname|slot|direction|directed|dir|style|penwidth|constraint|graphics)$"
)
_TIME = r"\b(date|time|timestamp|year|since|until|at|on|created|updated|changed?|seen)\b|valid to"
_TYPE = r"type|\b(kind|mode|class|category|role|purpose|function|usage|technology)\b"
_RELATIONSHIP = r"[_:]type|rel(ation(ship)?)?[ _]?(type)?|predicate"
_STATE = (
    r"status|(?<!\be)state(?!ment)|enabl|disabl|activ(e|ated)|operat(ional|ing|ive)|operable|closed"
    r"|opened|energi[sz]ed|(in|of) ?service|in ?use|construction|planned|commissioned|retired"
    r"|failed|fault(?<!default)|broken|damaged|outage|alive|health|online|offline|connected|working"
    r"|deleted|removed|life ?cycle|shutdown|blocked|usable|available|expir|valid (to|until)|abandon"
    r"|end date|\b(stat|oper|ok|open|live|lit|dark|built|condition|installed)\b"
)
_AMOUNT = (
    r"cost|metric|weight|capacity|parallel|multiplicity|quantity|^(num|n|nr|no of|number of) "
    r"|\b(count|qty|links|cables|circuits|members|lanes|strands|cores|fib(er|re)s|pairs)$"
)
_STRAND = r"strand|lambda|wavelength|\b(core|lane|tube|pair|fib(er|re))$"
_OVERLAY = (
    r"vrf|vlan|dot ?1q|routing instance|address family|sub ?interface"
    r"|\b(vid|vni|vpn|afi|safi|unit|channel|proto|protocol)$"
)
_CONDUIT = r"cable|(?<!pro)(?<!con)(?<!in)duct|conduit|trench|sheath|\b(tray|pipe|culvert)"
_SEGMENT = (
    r"fib(er|re)|route(?!r)|segment|subnet|circuit|bundle|corridor|manhole|chamber|srlg|shared|risk"
    r"|right of way|broadcast domain|\b(span|path|pole|tower|trunk|lan|mux|bearer|crossing)s?\b"
    r"|^(link |edge )?id$"
)

_SAMPLE = 30
_NUMBER = r"[-+]?(\d+[.,]?\d*|\.\d+)(e[-+]?\d+)?"
_YES = r"true|[tyx]|yes|on|1([.,]0+)?|ja|oui|s[ií]|sim|wahr|vrai|verdadero|[✓✔]"
_NO = r"false|[fn]|no|off|0([.,]0+)?|nein|nee|non|não|falsch|faux|falso|[✗✘]"
# These mean that a link works, but are as much at home in a column about something else.
_ALSO_NO_STATE = r"primary|secondary|backup|standby|full|existing|current|prod(uction)?"
_EITHER_WAY = r"open(ed)?|closed?"  # a switch conducts when closed, and a valve when open
_VERB = r"[A-Z_]+_(TO|IN|ON|AT|BY|OF|FOR|WITH)|[A-Z]{3,}[A-RT-Z]S(_[A-Z]+)*"
_MEDIUM = (
    r"((cat ?\d\w?|[sm]mf?|o[ms]\d|dac|aoc|twinax|copper|fib(er|re)|optic(al)?|[usf]tp|coax(ial)?"
    r"|(single|multi)[ -]?mode|rj ?45|[ls]c|mpo|mtp|q?sfp\w*|ethernet|serial|patch|passive|active"
    r"|straight|crossover|dark|lit|leased|owned|aerial|overhead|underground|buried|radio|wireless"
    r"|cable|[\d.]+ ?(m|ft|g|gbps|gbase-?\w+))[ ,/()+_-]*)+"
)
_SHARED_THING = (
    r"[\da-f.:]+[.:][\da-f]*/\d{1,3}"
    r"|((sub)?duct|conduit|trench|cable|fib(er|re)|route|segment|subnet|span|srlg)([ _#:-]+\w|\d).*"
)


@lru_cache(maxsize=1024)
def topics_of(name: str) -> frozenset[Topic]:
    """Empty for a name that says nothing to us. A `fibre` may be a strand as well as a segment."""
    if len(name) > _LONGEST_NAME:
        return frozenset()
    if re.fullmatch(_RELATIONSHIP, name, re.IGNORECASE):
        return frozenset([Topic.STATE])
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z\d])", " ", unicodedata.normalize("NFKC", name))
    whole = " ".join(re.findall(r"[^\W_]+", spaced.casefold()))
    is_own = re.fullmatch("(link|edge) (id|name|label)", whole)
    words = whole if is_own else re.sub(_NOISE, "", whole)
    ends_in_state = re.search(_STATE, words.rpartition(" ")[2])
    if not ends_in_state and (re.search(_QUALITY, words) or re.search(_DESCRIBED, words)):
        return frozenset([Topic.DESCRIPTION])
    is_state = re.search(_STATE, words)
    if re.search(_TIME, words) and (is_state or not re.search(r"\b(at|on)\b", words)):
        return frozenset([Topic.EVENT if is_state else Topic.DESCRIPTION])
    for topic, pattern in ((Topic.STATE, _STATE), (Topic.TYPE, _TYPE), (Topic.AMOUNT, _AMOUNT)):
        if re.search(pattern, words):
            return frozenset([topic])
    others = {
        Topic.STRAND: _STRAND,
        Topic.OVERLAY: _OVERLAY,
        Topic.CONDUIT: _CONDUIT,
        Topic.SEGMENT: _SEGMENT,
    }
    return frozenset(topic for topic, pattern in others.items() if re.search(pattern, words))


def is_descriptive(name: str) -> bool:
    """Whether a column of this name raises no doubt whatever it holds, so need not be fetched."""
    return Topic.DESCRIPTION in topics_of(name)


def is_measurement(name: str, column: pa.Array) -> bool:
    """A quick look at numbers that hint at nothing, so that weights do not slow a large graph."""
    topics = topics_of(name)
    if not topics <= {Topic.AMOUNT}:
        return False
    try:
        filled = column.filter(pc.not_equal(column, keys.text("")))
        numbers = filled.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return False
    return bool((numbers > 0).all() if topics else not np.isin(numbers, (0, 1)).all())


class Values:
    """A column's distinct values, whatever their case. Each mask has one entry for each of them."""

    def __init__(self, column: pa.Array) -> None:
        written = pc.dictionary_encode(column.fill_null(""))
        trimmed = pc.utf8_trim_whitespace(written.dictionary)
        is_plain = pc.all(pc.string_is_ascii(trimmed)).as_py()
        folded = pc.utf8_lower(trimmed if is_plain else pc.utf8_normalize(trimmed, "NFKC"))
        folded = pc.dictionary_encode(folded)
        of_written = folded.indices.to_numpy().astype(np.int64)
        self.codes = of_written[written.indices.to_numpy()]
        self.folded = folded.dictionary
        first = np.empty(len(self.folded), np.int64)
        first[of_written[::-1]] = np.arange(len(of_written))[::-1]
        self.written = trimmed.take(first)
        self.counts = np.bincount(self.codes, minlength=len(self.folded))

    def matching(self, pattern: str) -> Mask:
        return keys.to_mask(pc.match_substring_regex(self.folded, f"^({pattern})$"))

    def saying(self, pattern: str) -> Mask:
        """Like `matching`, for the words of the vocabulary, which have no punctuation."""
        found = np.zeros(len(self.folded), np.bool_)
        places, words = self._words
        found[places] = keys.to_mask(pc.match_substring_regex(words, f"^({pattern})$"))
        return found

    @cached_property
    def _words(self) -> tuple[np.typing.NDArray[np.intp], pa.Array]:
        places = np.flatnonzero(~self.is_number & ~self.is_yes_or_no)
        return places, pc.replace_substring_regex(self.folded.take(places), r"[^\pL\pN]+", "")

    @cached_property
    def is_blank(self) -> Mask:
        nothing = ["", "na", *spellings(PLACEHOLDERS + WEAK_PLACEHOLDERS)]
        return keys.to_mask(pc.is_in(self.folded, pa.array(nothing, keys.TEXT))) & ~self.says_down

    @cached_property
    def is_number(self) -> Mask:
        return self.matching(_NUMBER)

    @cached_property
    def is_yes_or_no(self) -> Mask:
        return self.matching(_YES) | self.says_no

    @cached_property
    def says_no(self) -> Mask:
        return self.matching(_NO)

    @cached_property
    def says_down(self) -> Mask:
        """Beside a session's states or its count of routes, BGP's Active does too."""
        dead = [STATUS_WORDS[use] for use in (Use.PLANNED, Use.RETIRED, Use.DOWN)]
        if (self.saying(f"estab(lished)?|{SESSION_DOWN}") | self.is_number).any():
            dead.append("active")
        return self.saying("|".join([*dead, SESSION_DOWN]))

    @cached_property
    def says_up(self) -> Mask:
        return self.saying(STATUS_WORDS[Use.LIVE]) & ~self.says_down

    @cached_property
    def says_no_cable(self) -> Mask:
        """A purpose such as management, or a tunnel."""
        return self.saying("|".join([*PURPOSES.values(), VIRTUAL_TYPE]))

    @property
    def is_other_relationship(self) -> Mask:
        """A verb in capitals, as graph databases name types, beside one that means a link."""
        is_verb = keys.to_mask(pc.match_substring_regex(self.written, f"^({_VERB})$"))
        is_link = self.matching(".*(link|cable|connect|wire|adjacent|neighbo).*")
        return is_verb & ~is_link & ~self.is_medium & bool(is_link.any())

    @property
    def are_yes_or_no(self) -> bool:
        filled = ~self.is_blank
        # A lone 1 among blanks is as likely a number as a tick.
        lone_number = filled.sum() == 1 and self.is_number[filled].all()
        return bool(filled.any() and self.is_yes_or_no[filled].all() and not lone_number)

    @property
    def are_states(self) -> bool:
        """Whether they are yes and no, or a fair part of them is a word for a state."""
        telling = (self.says_up & ~self.saying(_ALSO_NO_STATE)) | self.saying(_EITHER_WAY)
        stated = self.counts[telling | self.says_down].sum()
        is_fair_part = telling.any() and 3 * stated >= self.counts[~self.is_blank].sum()
        return self.are_yes_or_no or bool(is_fair_part)

    @property
    def are_open_or_closed(self) -> bool:
        return bool((self.saying(_EITHER_WAY) | self.is_blank).all())

    @property
    def are_ports(self) -> bool:
        sample = self.written.take(np.argsort(-self.counts, kind="stable")[:_SAMPLE]).to_pylist()
        return 3 * sum(looks_like_port(value[:100], surely=True) for value in sample) >= len(sample)

    @property
    def is_not_positive(self) -> Mask:
        """However a spreadsheet shows it: -1, (1), 1-, $-1 or 0 km."""
        minus = r"[-\x{2212}\x{2013}]"
        return self.matching(
            rf"\p{{Sc}}?({minus}\p{{Sc}}?[\d.,]*\d.*|\+?[.,]?0[0.,]*(e.*| ?\pL+)?)"
            rf"|\([\d.,]+\)|[\d.,]+{minus}"
        )

    @property
    def is_medium(self) -> Mask:
        """A column called `cable` may hold Cat6."""
        return self.matching(_MEDIUM)

    @property
    def names_shared_thing(self) -> Mask:
        """Such as 192.0.2.0/24 or "duct 7", under any title."""
        return self.matching(_SHARED_THING)
