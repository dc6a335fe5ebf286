"""A verification's report in words."""

from collections.abc import Iterator

from signalling.commissioning.verification import MOST_DEFECTS, Report
from signalling.planning.plan import Plan

NOT_COVERED = (
    "three or more routes together, and longer sequences than the bounds",
    "two failures at once, and failures other than a total one",
    "call-on, forced release and the other recorded commands; hand points and local shunting",
    "trains on the open line, and long trains",
    "whether the station data are true to the real railway",
)


def covered(plan: Plan, report: Report) -> Iterator[str]:
    counts, bounds = report.counts, report.bounds
    yield f"{counts['routes']} of {len(plan.routes)} routes set, {counts['trains']} with a train"
    yield f"{counts['conditions']} conditions broken in turn"
    if counts["events"]:
        yield (
            f"{counts['pairs']} pairs of routes that come near each other, in both orders, with "
            f"every sequence of {bounds.every_pair} events after the first is set"
        )
    if counts["chosen"]:
        yield (
            f"{counts['chosen']} of them, which share each element in each way that any pair does, "
            f"with every sequence of {bounds.chosen_pairs} events, also while points still move"
        )
    if counts["events"]:
        yield f"{counts['events']} events: commands, train steps, delays that run out, one failure"


def not_covered(plan: Plan, report: Report) -> Iterator[str]:
    if report.defects:
        yield f"all that comes after the stage that failed, or after {MOST_DEFECTS} defects"
    if names := [plan.route_name(id) for id in report.without_train]:
        yield f"a train on {', '.join(names)}: there is no room for one at the start"
    yield from NOT_COVERED
