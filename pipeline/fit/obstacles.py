"""What stands in the way: proofs that nothing fits, and the resources that hold up what does."""

from collections.abc import Sequence

import numpy as np

from pipeline.compiled import Ints, kernel
from pipeline.errors import ProjectError, listed, quoted
from pipeline.fit.serial import Packing, first_fit, generate
from pipeline.network import add_usage, free_window
from pipeline.objective import counted_capacity
from pipeline.problem import Problem

_WORTH_NAMING = 0.25  # of the delay that the worst resource causes


def require_possible(problem: Problem, packing: Packing, names: Sequence[str], mend: str) -> None:
    """Raises a ProjectError where it is plain that no schedule keeps within capacity."""
    network, demands = problem.network, problem.network.demands
    capacity = counted_capacity(problem)
    owner = np.repeat(np.arange(len(names)), np.diff(demands.first))

    def amount(resource: int, units: float) -> str:
        return f"{units * float(problem.units[resource]):.10g}"

    most = capacity.max(axis=1, initial=0)
    for k in np.flatnonzero(demands.amount > most[demands.resource])[:1]:
        resource = demands.resource[k]
        alike = owner[(demands.resource == resource) & (demands.amount > most[resource])]
        others = [names[row] for row in dict.fromkeys(alike) if row != owner[k]]
        message = (
            f"{quoted(names[owner[k]])} alone needs {amount(resource, demands.amount[k])} of "
            f"{quoted(problem.resources[resource].id)}, and there is only "
            f"{amount(resource, most[resource])}"
            + (f" (too little also for {listed(others)})" if others else "")
        )
        raise ProjectError("no_fit", f"{message}; {mend}")

    # Whatever its start, a demand covers the ticks from its latest beginning to its earliest end.
    begins = network.latest[owner] + demands.offset
    ends = network.earliest[owner] + demands.offset + demands.length
    certain = np.zeros(capacity.shape, np.int64)
    for k in np.flatnonzero(begins < ends):
        certain[demands.resource[k], begins[k] : ends[k]] += demands.amount[k]
    for resource, tick in np.argwhere(certain > capacity)[:1]:
        there = owner[(demands.resource == resource) & (begins <= tick) & (tick < ends)]
        message = (
            f"at tick {tick} the dates of {listed(names[row] for row in there)} take "
            f"{amount(resource, certain[resource, tick])} of "
            f"{quoted(problem.resources[resource].id)}, "
            f"and there is only {amount(resource, capacity[resource, tick])}; free a date or raise "
            "the capacity"
        )
        raise ProjectError("no_fit", message)

    for row in np.flatnonzero(_soonest_alone(packing) > network.latest)[:1]:
        window = slice(network.earliest[row], network.latest[row] + packing.durations[row])
        own = np.flatnonzero(owner == row)
        short = [
            demands.resource[k]
            for k in own
            if (packing.room[demands.resource[k], window] < demands.amount[k]).any()
        ]
        pinned = np.isin(demands.resource, short) & (network.earliest == network.latest)[owner]
        rivals = [
            names[other]
            for other in dict.fromkeys(
                owner[pinned & (begins < window.stop) & (ends > window.start)]
            )
        ]
        message = (
            f"{quoted(names[row])} finds no room on "
            f"{listed(dict.fromkeys(problem.resources[r].id for r in short))} "
            "anywhere within its dates" + (f", beside {listed(rivals)}" if rivals else "")
        )
        raise ProjectError("no_fit", f"{message}; free a date or raise the capacity")


@kernel
def _soonest_alone(packing: Packing) -> Ints:
    """Where each activity first fits, with only the pinned ones in its way."""
    starts = packing.network.earliest.copy()
    for activity in packing.loose:
        starts[activity] = first_fit(packing, activity, starts[activity], 1)
    return starts


def bottlenecks(problem: Problem, packing: Packing, starts: Ints) -> list[str]:
    """The resources for which the activities that decide the finish have to wait, worst first."""
    finish = int((starts + packing.durations).max())
    latest = starts.copy()
    generate(packing, latest, -1, finish)
    usage = problem.counted_usage(starts)
    room = np.minimum(counted_capacity(problem), 2**60).astype(np.int64) - usage
    delays = _delays(packing, room, starts, np.flatnonzero(latest <= starts))
    if not delays.any():
        delays = _delays(packing, room, starts, packing.loose)
    worst = np.argsort(-delays, kind="stable")
    return [
        problem.resources[r].id
        for r in worst
        if delays[r] and delays[r] >= _WORTH_NAMING * delays.max()
    ]


@kernel
def _delays(packing: Packing, room: Ints, starts: Ints, activities: Ints) -> Ints:
    """For each resource: on how many ticks it had no room for an activity that was ready."""
    demands, delays = packing.network.demands, np.zeros(len(room), np.int64)
    for activity in activities:
        ready, _ = free_window(packing.network, starts, activity)
        add_usage(room, demands, activity, starts[activity], 1)
        for k in range(demands.first[activity], demands.first[activity + 1]):
            for tick in range(ready + demands.offset[k], starts[activity] + demands.offset[k]):
                delays[demands.resource[k]] += room[demands.resource[k], tick] < demands.amount[k]
        add_usage(room, demands, activity, starts[activity], -1)
    return delays
