"""A driver who obeys signals and speeds, and stops short of whatever he sees in his way."""

from collections.abc import Iterator
from math import inf

from signalling.messages.field import Barriers
from signalling.simulator.trains import KMH, Fleet, Train, braking_curve
from signalling.station.aspects import CALL_ON, LINE, SHUNT
from signalling.station.graph import Kind, Step, plain_track

EMERGENCY_BRAKING, GRAVITY = 1.2, 9.81  # m/s²
STOPS_SHORT, KEEPS_CLEAR = 2.0, 10.0  # m: of a signal or buffer stop; of another train
BUFFERS_UP = 0.3  # m: a shunting or called-on move goes right up to other vehicles
ON_SIGHT = 30.0  # km/h
PERMISSIVE_WAIT = 30.0  # s at a block signal before passing it on sight
_CREEPING = 3.0  # m/s


def drive(fleet: Fleet, train: Train, seconds: float) -> None:
    duty, before = train.duty, train.speed
    if duty and not before and duty.is_held(fleet.equipment.now):
        return
    pull = max(train.acceleration - GRAVITY * train.under[-1].gradient / 1000, 0.1)
    wanted = min(train.speed + pull * seconds, permitted_speed(fleet, train, seconds))
    if pilot := train.pilot:
        wanted = pilot.permitted(wanted, seconds)
    if reader := train.reader:
        wanted = reader.permitted(wanted, seconds)
    if duty:
        wanted = duty.permitted(wanted, seconds)
    train.speed = max(wanted, train.speed - EMERGENCY_BRAKING * seconds, 0)
    train.work += max(train.speed**2 - before**2, 0) / 2
    if not train.speed:
        train.waited += seconds
        return
    over = _crossings_under(train) if train.warned_of else set()
    metres = train.speed * seconds
    for step in pilot.move(metres) if pilot else fleet.move(train, metres):
        _pass(fleet, train, step)
    if reader:
        reader.moved(metres)
    if duty:
        duty.moved(metres)
    train.warned_of -= over - _crossings_under(train)
    # The wait counts for the signal at which it was spent, and for no later one.
    if train.speed > _CREEPING:
        train.waited = 0


def permitted_speed(fleet: Fleet, train: Train, seconds: float) -> float:
    """The most from which every limit ahead can still be met with the service brake."""
    if train.tripped or train.stopped:
        return 0
    if train.reader and train.reader.supervises:
        return train.top_speed / KMH
    speed = min(train.top_speed, train.signalled, *(step.speed for step in train.under)) / KMH
    rules = fleet.graph.rules
    if train.shunting:
        speed = min(speed, rules.shunting_speed / KMH)
    if train.warned_of and train.warned_of & _crossings_under(train):
        speed = min(speed, rules.on_sight_speed / KMH)
    # Within the APS he trusts what leads him, unless he is told to run on sight.
    trusts = train.pilot is not None and train.pilot.is_inside and not train.pilot.on_sight
    if trusts and train.equipment != "0p":
        return speed
    reach = min(speed, train.speed + train.acceleration * seconds)
    horizon = reach**2 / (2 * train.braking) + reach * seconds + 2 * KEEPS_CLEAR
    if fleet.equipment.plan.strike_in:
        horizon = max(horizon, rules.warning_distance)
    train.held_by = None
    for distance, limit, step in _limits_ahead(fleet, train, horizon):
        if limit:
            curve = braking_curve(train.braking, distance, seconds, limit / KMH)
            speed = min(speed, max(curve, limit / KMH))
        elif not trusts:
            train.held_by = step
            curve = braking_curve(train.braking, distance, seconds) if distance > 0.05 else 0
            return min(speed, curve)
    return speed


def _limits_ahead(
    fleet: Fleet, train: Train, horizon: float
) -> Iterator[tuple[float, float, Step]]:
    """Distance, speed in km/h and cause of each limit, nearest first."""
    step, distance = train.under[-1], -train.offset
    joins = train.shunting or train.signalled <= fleet.graph.rules.on_sight_speed
    joins |= train.pilot is not None and train.pilot.on_sight
    margin = BUFFERS_UP if joins else KEEPS_CLEAR
    while distance < horizon:
        if step.length:
            for part in fleet.others_on(step, train):
                near, far = sorted(abs(end - step.start) for end in (part.start, part.end))
                if distance + far > 0:
                    yield distance + near - (margin), 0, step
        distance += step.length
        if (following := fleet.next_step(step)) is None:
            if not fleet.is_line_end(step) and not (train.careless and step.next):
                yield distance - STOPS_SHORT, 0, step
            return
        step = following
        limit = step.speed
        if _applies(fleet, train, step):
            limit = _signalled(fleet, train, step) or (inf if train.careless else 0)
        elif step.kind is Kind.CROSSING:
            limit = _over_crossing(fleet, train, step, distance)
        if limit < inf:
            short = STOPS_SHORT + (train.reader.short_of(step.id) if train.reader else 0)
            yield distance if limit else distance - short, limit, step


def _crossings_under(train: Train) -> set[str]:
    return {step.id for step in train.under if step.kind is Kind.CROSSING}


def _applies(fleet: Fleet, train: Train, step: Step) -> bool:
    return (fleet.graph.stops_shunting if train.shunting else fleet.graph.stops_trains)(step)


def _signalled(fleet: Fleet, train: Train, signal: Step) -> float:
    aspect, rules = fleet.equipment.shown(signal.id), fleet.graph.rules
    if train.pilot and train.pilot.leads_in and signal.id in fleet.equipment.plan.aps.markers:
        return inf
    if aspect and aspect.speed:
        return inf if aspect.speed == LINE else aspect.speed
    if aspect in (CALL_ON, SHUNT):
        return rules.on_sight_speed if aspect == CALL_ON else rules.shunting_speed
    # One who has a timetable waits, as trains that close up lose their order in the describer.
    permissive = signal.id in fleet.equipment.plan.blocks and not train.duty
    permissive &= not (train.reader and train.reader.short_of(signal.id))  # its group would trip it
    return ON_SIGHT if permissive and train.waited >= PERMISSIVE_WAIT else 0


def _over_crossing(fleet: Fleet, train: Train, step: Step, distance: float) -> float:
    """A line crossing that is not closed when the train is at its balise is passed slowly."""
    equipment, rules = fleet.equipment, fleet.graph.rules
    if step.id in equipment.plan.strike_in and distance <= rules.warning_distance and train.speed:
        closed = (
            equipment.barriers[step.id] is Barriers.CLOSED and step.id not in equipment.failures
        )
        if not closed:
            train.warned_of.add(step.id)
    return rules.on_sight_speed if step.id in train.warned_of else inf


def _pass(fleet: Fleet, train: Train, step: Step) -> None:
    if _applies(fleet, train, step):
        limit = _signalled(fleet, train, step)
        train.signalled, train.tripped = limit or ON_SIGHT, train.tripped or not limit
        train.careless &= bool(limit)
        train.shunting = fleet.equipment.shown(step.id) == SHUNT or (train.shunting and not limit)
    elif step.kind is Kind.POINT and train.duty and _is_last_point(fleet, step):
        train.signalled = inf if train.signalled > ON_SIGHT else train.signalled
    elif step.kind is Kind.LINE and step.facing and fleet.equipment.directions[step.id] == "out":
        train.signalled = inf  # the points are behind it, and hold the rear to their own speed


def _is_last_point(fleet: Fleet, point: Step) -> bool:
    """Open line lies beyond it."""
    distance = 0.0
    for step in plain_track(point.next[0]):
        if fleet.graph.stops_trains(step):
            break
        distance += step.length
    return distance > 1000
