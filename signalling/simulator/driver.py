"""A driver who obeys signals and speeds, and stops short of whatever he sees in his way."""

from collections.abc import Iterator
from math import inf, sqrt

from signalling.simulator.trains import KMH, Fleet, Train
from signalling.station.aspects import LINE
from signalling.station.graph import Kind, Step

ACCELERATION, BRAKING, EMERGENCY_BRAKING, GRAVITY = 0.7, 0.6, 1.2, 9.81  # m/s²
STOPS_SHORT, KEEPS_CLEAR = 2.0, 10.0  # m: of a signal or buffer stop; of another train
ON_SIGHT = 30.0  # km/h
PERMISSIVE_WAIT = 30.0  # s at a block signal before passing it on sight
_CREEPING = 3.0  # m/s


def drive(fleet: Fleet, train: Train, seconds: float) -> None:
    pull = max(ACCELERATION - GRAVITY * train.under[-1].gradient / 1000, 0.1)
    wanted = min(train.speed + pull * seconds, permitted_speed(fleet, train, seconds))
    train.speed = max(wanted, train.speed - EMERGENCY_BRAKING * seconds)
    if not train.speed:
        train.waited += seconds
        return
    for step in fleet.move(train, train.speed * seconds):
        _pass(fleet, train, step)
    # The wait counts for the signal at which it was spent, and for no later one.
    if train.speed > _CREEPING:
        train.waited = 0


def permitted_speed(fleet: Fleet, train: Train, seconds: float) -> float:
    """The most from which every limit ahead can still be met with the service brake."""
    if train.tripped:
        return 0
    speed = min(train.top_speed, train.signalled, *(step.speed for step in train.under)) / KMH
    reach = min(speed, train.speed + ACCELERATION * seconds)
    horizon = reach**2 / (2 * BRAKING) + reach * seconds + 2 * KEEPS_CLEAR
    lag, train.held_by = BRAKING * seconds, None
    for distance, limit, step in _limits_ahead(fleet, train, horizon):
        if limit:
            curve = sqrt(lag**2 + (limit / KMH) ** 2 + 2 * BRAKING * distance) - lag
            speed = min(speed, max(curve, limit / KMH))
        else:
            train.held_by = step
            curve = sqrt(lag**2 + 2 * BRAKING * distance) - lag if distance > 0.05 else 0
            return min(speed, curve)
    return speed


def _limits_ahead(
    fleet: Fleet, train: Train, horizon: float
) -> Iterator[tuple[float, float, Step]]:
    """Distance, speed in km/h and cause of each limit, nearest first."""
    step, distance = train.under[-1], -train.offset
    while distance < horizon:
        if step.length:
            for part in fleet.others_on(step, train):
                near, far = sorted(abs(end - step.start) for end in (part.start, part.end))
                if distance + far > 0:
                    yield distance + near - KEEPS_CLEAR, 0, step
        distance += step.length
        if (following := fleet.next_step(step)) is None:
            if not fleet.is_line_end(step):
                yield distance - STOPS_SHORT, 0, step
            return
        step = following
        limit = _signalled(fleet, train, step) if fleet.graph.stops_trains(step) else step.speed
        if limit < inf:
            yield distance if limit else distance - STOPS_SHORT, limit, step


def _signalled(fleet: Fleet, train: Train, signal: Step) -> float:
    aspect = fleet.equipment.shown(signal.id)
    if aspect and aspect.speed:
        return inf if aspect.speed == LINE else aspect.speed
    permissive = signal.id in fleet.equipment.plan.blocks
    return ON_SIGHT if permissive and train.waited >= PERMISSIVE_WAIT else 0


def _pass(fleet: Fleet, train: Train, step: Step) -> None:
    if fleet.graph.stops_trains(step):
        limit = _signalled(fleet, train, step)
        train.signalled, train.tripped = limit or ON_SIGHT, not limit
    elif step.kind is Kind.LINE and step.facing:
        train.signalled = inf  # the points are behind it, and hold the rear to their own speed
