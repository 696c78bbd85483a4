"""Hard ranking: how the paper chooses among vectors. docs/method.md defines it.

In `vectors`, a row is a criterion and a column an alternative. Smaller values are better (direct
ranking); negate them for reverse ranking.
"""

import numpy as np

from pipeline.compiled import Floats, Ints, kernel

BETTER_ON_ALL = np.inf  # N2
BETTER_ON_SOME = 1e300  # N3

GROUP = 64
"""How many activities are ranked together when there are too many to rank all at every step."""


def can_rank_afresh(activities: int, criteria: float) -> bool:
    """Whether to rank all that wait before every step, which costs their number cubed."""
    return activities <= GROUP or (activities <= 300 and activities**3 * criteria <= 1.5e9)


@kernel
def ranking_key(
    vectors: Floats, weights: Floats, own: int, tally: Floats
) -> tuple[int, int, float]:
    """(H, -M, Cmax) of one alternative: how many beat it, how many it beats, its worst defeat.

    `tally` is scratch space of three rows, with a column for each alternative.
    """
    criteria, count = vectors.shape
    better, worse, wins = tally[0], tally[1], tally[2]
    for other in range(count):
        better[other] = worse[other] = wins[other] = 0.0
    for criterion in range(criteria):
        values, weight = vectors[criterion], weights[criterion]
        mine = values[own]
        for other in range(count):
            better[other] += weight if values[other] < mine else 0.0
            worse[other] += weight if values[other] > mine else 0.0
            wins[other] += 1.0 if values[other] < mine else 0.0

    beaten_by = beats = dominated_by = outclassed_by = equals = 0
    for other in range(count):
        beaten_by += better[other] > worse[other]
        beats += better[other] < worse[other]
        dominated_by += (better[other] > 0) & (worse[other] == 0)
        outclassed_by += wins[other] == criteria
        equals += (better[other] == 0) & (worse[other] == 0)
    if dominated_by:
        return beaten_by, -beats, BETTER_ON_ALL if outclassed_by else BETTER_ON_SOME
    defeat = 1.0 if equals > 1 else 0.0  # it always equals itself
    for other in range(count):
        if better[other] > 0:
            defeat = max(defeat, better[other] / worse[other])
    return beaten_by, -beats, defeat


@kernel
def ranks(vectors: Floats, weights: Floats) -> Ints:
    """For each alternative, how many rank before it. Equal keys share a rank."""
    count = vectors.shape[1]
    tally = np.empty((3, count))
    standing, defeat = np.empty(count, np.int64), np.empty(count)
    for own in range(count):
        beaten_by, minus_beats, defeat[own] = ranking_key(vectors, weights, own, tally)
        standing[own] = beaten_by * count + minus_beats  # orders by H, then by M
    rank = np.empty(count, np.int64)
    for own in range(count):
        ahead = 0
        for other in range(count):
            level = standing[other] == standing[own]
            ahead += (standing[other] < standing[own]) | (level & (defeat[other] < defeat[own]))
        rank[own] = ahead
    return rank


@kernel
def first_ranked(vectors: Floats, weights: Floats) -> int:
    """The alternative that ranks first; the earliest among equals.

    A dominated alternative never does, so only the others need a key. For the same reason a
    criterion on which all are equal may be left out.
    """
    front = _undominated(vectors)
    first = front[0]
    if len(front) > 1:
        tally = np.empty((3, vectors.shape[1]))
        least = ranking_key(vectors, weights, first, tally)
        for own in front[1:]:
            key = ranking_key(vectors, weights, own, tally)
            if key < least:
                first, least = own, key
    return int(first)


@kernel
def _undominated(vectors: Floats) -> Ints:
    """The alternatives that no other dominates, in order, without repeats of a vector."""
    front = np.empty(vectors.shape[1], np.int64)
    size = 0
    for new in range(vectors.shape[1]):
        covered = size - 1
        while covered >= 0 and not _no_worse(vectors, front[covered], new):
            covered -= 1
        if covered < 0:
            kept = 0
            for k in range(size):
                if not _no_worse(vectors, new, front[k]):
                    front[kept] = front[k]
                    kept += 1
            front[kept] = new
            size = kept + 1
    return front[:size]


@kernel
def _no_worse(vectors: Floats, one: int, other: int) -> bool:
    criterion = 0
    while criterion < len(vectors) and vectors[criterion, one] <= vectors[criterion, other]:
        criterion += 1
    return criterion == len(vectors)


@kernel
def ranked_order(vectors: Floats, weights: Floats) -> Ints:
    """The alternatives in the order in which they come first, each being removed once it has."""
    criteria, count = vectors.shape
    left = np.arange(count)
    for done in range(count):
        waiting = np.empty((criteria, count - done))
        for criterion in range(criteria):
            for k in range(count - done):
                waiting[criterion, k] = vectors[criterion, left[done + k]]
        bring_to_front(left[done:], first_ranked(waiting, weights))
    return left


@kernel
def bring_to_front(queue: Ints, place: int) -> None:
    """Move one entry to the front; the others keep their order, on which ties depend."""
    for k in range(place, 0, -1):
        queue[k], queue[k - 1] = queue[k - 1], queue[k]
