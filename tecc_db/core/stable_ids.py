"""Hands the ids of old groups on to the new groups that overlap them most."""

from __future__ import annotations

import numpy as np

from tecc_db.core.compiled import Kernel, lean_kernel
from tecc_db.core.graph import Ints, Mask

NO_ID = 0


def inherit_ids(group: Ints, count: int, old_id: Ints, next_id: int) -> tuple[Ints, int]:
    """An id for each of `count` groups, and the next id that was never given out.

    `group` and `old_id` hold each member's new group and old id (NO_ID if it had none). Overlaps
    are served largest first; ties go to the earlier group, then to the older id. Groups left
    over get new ids in their order.
    """
    ids = np.zeros(count, np.int64)
    highest = int(old_id.max(initial=NO_ID))
    if highest != NO_ID:
        _inherit(group, old_id, ids)
    fresh = np.flatnonzero(ids == NO_ID)
    next_id = max(next_id, highest + 1)
    ids[fresh] = np.arange(next_id, next_id + len(fresh))
    return ids, next_id + len(fresh)


def _inherit(group: Ints, old_id: Ints, ids: Ints) -> None:
    # Nearly every group is unchanged, and is settled by sampling the old id of any one member.
    disputed = np.zeros(len(ids), np.bool_)
    dissenters = np.empty(len(group), np.int32)
    sample = _sample.for_size(len(group))
    dissenters = dissenters[: sample(group, np.ascontiguousarray(old_id), ids, dissenters)]
    disputed[group[dissenters]] = True
    claims = np.concatenate([ids, np.unique(old_id[dissenters]) if len(dissenters) else ids[:0]])
    claims.sort()
    disputed |= among(ids, claims[1:][claims[1:] == claims[:-1]])
    if not disputed.any():
        return

    groups, olds, sizes = _overlaps(group, old_id, ids, disputed, dissenters)
    order = np.lexsort((olds, groups, -sizes))
    candidates, old_index = ranked(olds[order])
    ids[disputed] = NO_ID
    _serve.for_size(len(order))(groups[order], old_index, candidates, ids)


def _overlaps(
    group: Ints, old_id: Ints, sample: Ints, chosen: Mask, dissenters: Ints
) -> tuple[Ints, Ints, Ints]:
    """(group, old id, members in common) for the chosen groups."""
    groups, olds, sizes = count_pairs(group[dissenters].astype(np.int64), old_id[dissenters])
    agreeing = np.bincount(group, minlength=len(sample))
    np.subtract.at(agreeing, groups, sizes)
    sampled = np.flatnonzero(chosen)
    all_olds = np.concatenate([sample[sampled], olds])
    real = all_olds != NO_ID
    return (
        np.concatenate([sampled, groups])[real],
        all_olds[real],
        np.concatenate([agreeing[sampled], sizes])[real],
    )


def ranked(ids: Ints) -> tuple[Ints, Ints]:
    """The distinct ids in order, and each one's place among them."""
    order = ids.argsort()
    ordered, places = ids.take(order), np.empty(len(ids), np.int64)
    is_new = _differs_from_the_last(ordered)
    places[order] = is_new.cumsum() - 1
    return ordered[is_new], places


def count_pairs(ones: Ints, others: Ints) -> tuple[Ints, Ints, Ints]:
    """The distinct pairs in order, and how often each occurs."""
    order = np.lexsort((others, ones))
    ones, others = ones.take(order), others.take(order)
    (first,) = (_differs_from_the_last(ones) | _differs_from_the_last(others)).nonzero()
    return ones.take(first), others.take(first), np.concatenate([first, [len(ones)]])[1:] - first


def _differs_from_the_last(values: Ints) -> Mask:
    differs = np.ones(len(values), np.bool_)
    np.not_equal(values[1:], values[:-1], out=differs[1:])
    return differs


def among(ids: Ints, chosen: Ints) -> Mask:
    """`np.isin`, which is slow to start, and left to itself builds a table for two or three ids."""
    if len(ids) * len(chosen) <= 4096:
        return (ids == chosen[:, None]).any(axis=0)
    return np.isin(ids, chosen, kind="sort" if len(chosen) < 16 else None)


@lean_kernel
def _sample(group: Ints, old_id: Ints, ids: Ints, dissenters: Ints) -> int:
    """Gives each group its first member's old id, and lists the members that had another."""
    for member in range(len(group) - 1, -1, -1):
        ids[group[member]] = old_id[member]
    count = 0
    for member in range(len(group)):
        if ids[group[member]] != old_id[member]:
            dissenters[count] = member
            count += 1
    return count


@Kernel
def _serve(groups: Ints, old_index: Ints, candidates: Ints, ids: Ints) -> None:
    given = np.zeros(len(candidates), np.bool_)
    for claim in range(len(groups)):
        if ids[groups[claim]] == NO_ID and not given[old_index[claim]]:
            ids[groups[claim]] = candidates[old_index[claim]]
            given[old_index[claim]] = True
