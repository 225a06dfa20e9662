"""The kernels that grow a forest of paths, break it, and mend it again.

They share helpers, which Numba's cache allows only within one file.
"""

from __future__ import annotations

from typing import NamedTuple

from tecc_db.core.compiled import helper, lean_kernel, prefetch
from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.ragged import Ragged
from tecc_db.failures.paths import ENDPOINT

# A node's state. GONE is any of the three before it, left by an earlier failure.
_SOUND, _ADRIFT, _DISABLED, _FAILED, _GONE = range(5)
_AHEAD = 8  # places in the queue
_WAYS_COMPARED = 4
FOUND_PER_BATCH, ROWS_PER_BATCH, _STEPS_PER_BATCH = 200_000, 100_000, 10_000_000


class Trees(NamedTuple):
    """A graph, the forest in it, and room to work."""

    sources: Ints
    targets: Ints
    start: Ints
    slots: Ints
    tier: Ints
    island: Ints  # per node, its root
    link: Ints  # per node, the first link of its path
    dead: Ints  # per link, how often it has failed
    state: Ints  # per node
    queue: Ints  # the nodes that failures have touched, with room for two failures
    former_link: Ints  # beside `queue`
    stack: Ints


class Codes(NamedTuple):
    """Where the codes of failed nodes and of disabled nodes begin."""

    failed: int
    disabled: int


class Suspects(NamedTuple):
    """What the search for joint cuts knows of each element, and its marks on them."""

    effects: Ragged  # of the elements, and then of combinations, which stand for their second
    holders: Ragged
    combined: Ragged  # per element, its combinations
    is_plain: Mask
    reach: Ints  # at least `below` of every node whose path it breaks
    below: Ints  # per node, the size of all whose paths pass it
    spent: Ints  # steps that a pass over this element would have saved
    hits: Ints  # the number of the last way that it broke, if it broke all before
    listed: Ints  # the last first element for which it was a candidate
    candidates: Ints
    cursor: Ints  # the next first element, its next candidate, and the next way's number
    one_pass: int  # its cost, in steps


@lean_kernel
def grow(trees: Trees, roots: Ints) -> int:
    """Breadth first from each root. Leaves the nodes in `queue`, and returns their number."""
    start, slots, queue = trees.start, trees.slots, trees.queue
    head = tail = 0
    for root in roots:
        if trees.island[root] != NONE:
            continue
        trees.island[root], queue[tail] = root, root
        tail += 1
        while head < tail:
            if head + 2 * _AHEAD < tail:
                prefetch(start, queue[head + 2 * _AHEAD])
                prefetch(slots, start[queue[head + _AHEAD]])
            node = queue[head]
            head += 1
            for slot in range(start[node], start[node + 1]):
                other, link = slots[slot, 0], slots[slot, 1]
                if trees.island[other] == NONE and _leads(trees, node, other, link):
                    trees.island[other], trees.link[other], queue[tail] = root, link, other
                    tail += 1
    return tail


@lean_kernel
def count_below(trees: Trees, order: Ints, below: Ints) -> None:
    for place in range(len(order) - 1, -1, -1):
        node = order[place]
        if trees.link[node] != NONE:
            below[_parent(trees, node)] += below[node]


@lean_kernel
def detach_each(trees: Trees, codes: Codes, failures: Ragged, found: Ragged) -> tuple[int, int]:
    """Lists the nodes that each failure detaches. Returns how many it did, and the steps."""
    row = steps = 0
    while row < len(failures.start) - 1 and steps < _STEPS_PER_BATCH:
        if found.start[row] > FOUND_PER_BATCH:
            break
        tail, spent = _fail(trees, codes, failures, row, 0)
        _list_detached(trees, 0, tail, found, row)
        _restore(trees, codes, failures, row, 0, tail)
        row, steps = row + 1, steps + spent
    return row, steps


@lean_kernel
def joint_cuts(
    trees: Trees, codes: Codes, suspects: Suspects, firsts: Ints, pairs: Ints, found: Ragged
) -> tuple[int, int]:
    """Fails each first element, and then in turn each of less reach that may cut off more with it.

    A row of `pairs` has the two, and that of `found` what the second detaches. Each first has a row
    of its own ahead of them. Goes on from `cursor`, and returns the number of rows and the steps.
    """
    cursor = suspects.cursor
    row = steps = 0
    while cursor[0] < len(firsts) and _has_room(found, row, steps):
        first = firsts[cursor[0]]
        base, spent = _fail(trees, codes, suspects.effects, first, 0)
        _list_detached(trees, 0, base, found, row)
        pairs[row, 0], pairs[row, 1] = first, NONE
        row += 1
        for place in range(base):
            if trees.state[trees.queue[place]] != _SOUND:
                trees.state[trees.queue[place]] = _GONE
        count, walked = _list_candidates(trees, codes, suspects, first, base)
        place, resumed = cursor[1], cursor[1]
        while place < count and (place == resumed or _has_room(found, row, steps)):
            second = suspects.candidates[place]
            place += 1
            payer = _passer(suspects, first, second)
            if payer != NONE and suspects.spent[payer] > suspects.one_pass:
                continue
            tail, more = _fail(trees, codes, suspects.effects, second, base)
            if _list_detached(trees, base, tail, found, row):
                pairs[row, 0], pairs[row, 1] = first, second
                row += 1
            _restore(trees, codes, suspects.effects, second, base, tail)
            steps += more
            if payer != NONE:
                suspects.spent[payer] += more
        _restore(trees, codes, suspects.effects, first, 0, base)
        steps += spent + walked + count
        cursor[0], cursor[1] = (cursor[0] + 1, 0) if place == count else (cursor[0], place)
    return row, steps


@helper
def _has_room(found: Ragged, row: int, steps: int) -> bool:
    return row < ROWS_PER_BATCH and found.start[row] < FOUND_PER_BATCH and steps < _STEPS_PER_BATCH


@helper
def _passer(suspects: Suspects, first: int, second: int) -> int:
    """The one of the two whose pass of dominators would cover the pair, or NONE."""
    if second >= len(suspects.is_plain):
        return NONE
    return first if suspects.is_plain[second] else second if suspects.is_plain[first] else NONE


@helper
def _list_candidates(
    trees: Trees, codes: Codes, suspects: Suspects, first: int, base: int
) -> tuple[int, int]:
    """The elements that may cut off a node beside what is down. Returns their number and the steps.

    Whoever only two failures cut off hangs on such a node: the last before the first failure, on a
    path that the second spares.
    """
    count = steps = 0
    for place in range(suspects.combined.start[first], suspects.combined.start[first + 1]):
        suspects.candidates[count] = suspects.combined.values[place]
        count += 1
    for place in range(suspects.effects.start[first], suspects.effects.start[first + 1]):
        link = suspects.effects.values[place]
        for side in range(2 if link < codes.failed else 0):
            end = trees.targets[link] if side else trees.sources[link]
            count, steps = _on_every_way(trees, codes, suspects, first, end, count, steps)
    for place in range(base):
        node = trees.queue[place]
        if trees.state[node] != _GONE:
            continue
        for slot in range(trees.start[node], trees.start[node + 1]):
            other = trees.slots[slot, 0]
            count, steps = _on_every_way(trees, codes, suspects, first, other, count, steps)
    for place in range(count):
        suspects.listed[suspects.candidates[place]] = NONE
    return count, steps


@helper
def _on_every_way(
    trees: Trees, codes: Codes, suspects: Suspects, first: int, node: int, count: int, steps: int
) -> tuple[int, int]:
    """Adds the candidates that break the node's path, and those of some of its neighbours."""
    if trees.state[node] != _SOUND or trees.link[node] == NONE:
        return count, steps + 1
    if suspects.below[node] > suspects.reach[first]:
        return count, steps + 1
    suspects.cursor[2] += 2
    end, walked = _walk(trees, codes, suspects, first, node, trees.link[node], count, True)
    slot, ways, left = trees.start[node], 0, end - count
    while slot < trees.start[node + 1] and ways < _WAYS_COMPARED and left > 0:
        other, link = trees.slots[slot, 0], trees.slots[slot, 1]
        slot += 1
        is_new = link != trees.link[node] and link != trees.link[other]
        if is_new and _is_way_out(trees, node, other, link):
            suspects.cursor[2] += 1
            left, more = _walk(trees, codes, suspects, first, node, link, 0, False)
            ways, walked = ways + 1, walked + more
    for place in range(count, end):
        element = suspects.candidates[place]
        if suspects.hits[element] == suspects.cursor[2]:
            suspects.candidates[count], suspects.listed[element] = element, first
            count += 1
    return count, steps + walked + slot - trees.start[node]


@helper
def _walk(
    trees: Trees,
    codes: Codes,
    suspects: Suspects,
    first: int,
    node: int,
    link: int,
    count: int,
    is_own: bool,
) -> tuple[int, int]:
    """Follows a link and then the path beyond it, as far as an element of less reach can be on it.

    On the node's own path it lists the elements met. On any other it counts those met on all.
    """
    way, reach, steps = suspects.cursor[2], suspects.reach[first], 0
    only_links = first < codes.failed and suspects.is_plain[first]
    while link != NONE:
        node = trees.targets[link] if trees.sources[link] == node else trees.sources[link]
        is_beyond = suspects.below[node] > reach
        for side in range(1 if is_beyond else 2):
            thing = codes.failed + node if side else link
            if thing >= (codes.disabled if side else codes.failed):  # it was added, and never fails
                continue
            for place in range(suspects.holders.start[thing], suspects.holders.start[thing + 1]):
                element = suspects.holders.values[place]
                steps += 1
                if not is_own:
                    if suspects.hits[element] == way - 1:
                        suspects.hits[element], count = way, count + 1
                    continue
                own_reach = suspects.reach[element]
                is_less = own_reach < reach or (own_reach == reach and element < first)
                # The cactus has every pair of plain links.
                is_known = only_links and element < codes.failed and suspects.is_plain[element]
                is_fresh = suspects.hits[element] != way and suspects.listed[element] != first
                if is_less and is_fresh and not is_known:
                    suspects.hits[element], suspects.candidates[count] = way, element
                    count += 1
        link = NONE if is_beyond else trees.link[node]
    return count, steps


@helper
def _fail(trees: Trees, codes: Codes, failures: Ragged, row: int, base: int) -> tuple[int, int]:
    """Applies a failure, and gives a new path to each node that can have one.

    The nodes that it touched are left in `queue` from `base` on. Returns their end, and the steps.
    """
    start, slots, queue, stack = trees.start, trees.slots, trees.queue, trees.stack
    tail, steps = base, 1
    for place in range(failures.start[row], failures.start[row + 1]):
        code = failures.values[place]
        if code >= codes.disabled:
            tail = _enter(trees, tail, code - codes.disabled, _DISABLED)
        elif code >= codes.failed:
            tail = _enter(trees, tail, code - codes.failed, _FAILED)
        else:
            trees.dead[code] += 1
            for end in (trees.sources[code], trees.targets[code]):
                if trees.link[end] == code:
                    tail = _enter(trees, tail, end, _ADRIFT)
    head = base
    while head < tail:
        node = queue[head]
        head += 1
        steps += 1 + int(start[node + 1] - start[node])
        for slot in range(start[node], start[node + 1]):
            if trees.link[slots[slot, 0]] == slots[slot, 1]:
                tail = _enter(trees, tail, slots[slot, 0], _ADRIFT)

    rescued = 0
    for place in range(base, tail):
        node, slot = queue[place], start[queue[place]]
        while trees.state[node] == _ADRIFT and slot < start[node + 1]:
            if _is_way_out(trees, node, slots[slot, 0], slots[slot, 1]):
                trees.state[node], trees.link[node], stack[rescued] = _SOUND, slots[slot, 1], node
                rescued += 1
            slot += 1
    head = 0
    while head < rescued < tail - base:
        node = stack[head]
        head += 1
        for slot in range(start[node], start[node + 1]):
            other, link = slots[slot, 0], slots[slot, 1]
            if trees.state[other] == _ADRIFT and _is_way_out(trees, other, node, link):
                trees.state[other], trees.link[other], stack[rescued] = _SOUND, link, other
                rescued += 1
    return tail, steps


@helper
def _restore(trees: Trees, codes: Codes, failures: Ragged, row: int, base: int, tail: int) -> None:
    for place in range(base, tail):
        node = trees.queue[place]
        trees.state[node], trees.link[node] = _SOUND, trees.former_link[place]
    for place in range(failures.start[row], failures.start[row + 1]):
        if failures.values[place] < codes.failed:
            trees.dead[failures.values[place]] -= 1


@helper
def _list_detached(trees: Trees, base: int, tail: int, found: Ragged, row: int) -> bool:
    end = found.start[row]
    for place in range(base, tail):
        if _ADRIFT <= trees.state[trees.queue[place]] <= _DISABLED:
            found.values[end] = trees.queue[place]
            end += 1
    found.start[row + 1] = end
    return end > found.start[row]


@helper
def _enter(trees: Trees, tail: int, node: int, becomes: int) -> int:
    was = trees.state[node]
    trees.state[node] = max(was, becomes)
    if was != _SOUND:
        return tail
    trees.queue[tail], trees.former_link[tail] = node, trees.link[node]
    return tail + 1


@helper
def _is_way_out(trees: Trees, node: int, other: int, link: int) -> bool:
    is_sound = trees.state[other] == _SOUND and trees.island[other] == trees.island[node]
    return is_sound and _leads(trees, other, node, link)


@helper
def _leads(trees: Trees, node: int, other: int, link: int) -> bool:
    tier = trees.tier[node]
    return tier < ENDPOINT and tier <= trees.tier[other] and trees.dead[link] == 0


@helper
def _parent(trees: Trees, node: int) -> int:
    link = trees.link[node]
    return trees.targets[link] if trees.sources[link] == node else trees.sources[link]
