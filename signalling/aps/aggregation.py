"""Object aggregation: one occupancy for each vehicle, from all that is known of it."""

from signalling.aps import areas, holding, journeys, occupancy, releasing, stopping
from signalling.aps.control import Aps
from signalling.aps.granting import cut_back
from signalling.aps.locating import Consist, Fix, ImplausibleError, Position, covering, on_its_way
from signalling.aps.trains import KMH, REPORT_AGE, Train
from signalling.etcs.values import BY_DEVICE, BY_DRIVER, INTEGRITY_LOST
from signalling.messages.alarms import Trouble
from signalling.messages.field import DriverCall
from signalling.messages.moving_block import Fitting, Reason, Vehicle
from signalling.planning.aps import Path
from signalling.station.elements import Direction, Stretch, opposite
from signalling.station.graph import plain_track
from signalling.station.ways import Course

_FITTINGS: dict[int, Fitting] = {BY_DEVICE: "otd", BY_DRIVER: "1pi"}

_ROLL = 10  # m that a position may be off beyond its own doubt before it is a jump
_LENGTHS_AGREE = 1.5  # m


def concerns_the_aps(aps: Aps, path: Path, front: float) -> bool:
    """Its front is on the APS's track, or on the plain track that leads there."""
    leg = path.tracks[path.index(front)]
    return leg[0] in aps.plan.tracks or leg in aps.plan.approaches


def register(
    aps: Aps, id: str, path: Path, fix: Fix, position: Position, consist: Consist
) -> Train:
    vehicle = Vehicle(
        path.course,
        _FITTINGS.get(position.integrity, "1p"),
        consist.length,
        consist.ahead,
        fix.backwards,
        integrity_lost=position.integrity == INTEGRITY_LOST,
    )
    rear = min(fix.least - consist.length, fix.front - (position.safe_length or 0))
    train = _admit(aps, id, vehicle, rear, fix.least, fix.front, fix.most)
    train.reference, train.speed = fix.reference, position.speed
    if position.safe_length:
        train.confirmed = aps.box.now
    aps.box.alarm(Trouble.INTEGRITY_LOST, id, present=vehicle.integrity_lost)
    return train


def _admit(
    aps: Aps, id: str, vehicle: Vehicle, rear: float, least: float, front: float, most: float
) -> Train:
    way = covering(aps, vehicle.course, rear, most)
    if vehicle.equipment != "otd":
        rear -= _room_behind(aps, *way.place(rear + 0.01))
        way = covering(aps, way.course, rear, most)
    rear, most = max(rear, way.start), min(most, way.end)
    path = Path(aps.plan, way.course)
    train = Train(id, vehicle, path, rear, rear, least, front, most, most, most, heard=aps.box.now)
    aps.trains[id] = train
    aps.lay(train, way.course)
    occupancy.take_in(aps, train)
    holding.hold(aps, train)
    aps.alert(train.body)
    aps.at(aps.box.now + 1, watch, train)
    return train


def _room_behind(aps: Aps, track: str, position: float, direction: Direction) -> float:
    """Without a safe length, its rear is as far back as its section and other vehicles allow."""
    back = opposite(direction)
    first = aps.graph.step_at(track, position, back)
    if first is None or first.section is None:
        return 0
    legs, room = [], -abs(position - first.start)
    for step in plain_track(first):
        if step.length and step.section != first.section:
            break
        legs.append((step.track, step.direction))
        room += step.length
    else:
        room -= aps.plan.blades * bool(step.next)  # it is not on the point that follows
    path = Path(
        aps.plan, Course(-aps.plan.from_entry((track, back), position), tuple(dict.fromkeys(legs)))
    )
    behind = path.stretches(0, room)
    others = [part for _, part in aps.claims.on(behind)]
    others += [part for id, part in aps.areas.on(behind) if aps.state.areas[id].reason == "parked"]
    return max(min([room, *(start for start, _ in path.spans(others, 0, room))]) - 0.01, 0)


def take_position(aps: Aps, train: Train, position: Position, consist: Consist, age: float) -> None:
    """Raises ImplausibleError before it has changed anything. The age is by the train's clock."""
    vehicle, now = train.vehicle, aps.box.now
    fix = on_its_way(train, position, consist)
    if fix is None:
        if not (vehicle.journey and vehicle.journey.leaves and train.reach(now) > train.end):
            raise ImplausibleError(f"Balise group {position.group.id} is not on its way.")
        return  # it is far out, and the trackside will show when it has gone
    changed = (consist.length, consist.ahead) != (vehicle.length, vehicle.ahead)
    _check(train, fix, position, consist, max(age, now - train.heard), changed)
    if not vehicle.contact or fix.backwards != vehicle.backwards:
        _in_contact(aps, train, backwards=fix.backwards)
    if changed:
        _change_consist(aps, train, fix, consist)
    swept = train.least
    train.least, train.front, train.most, train.reference = fix[:4]
    train.speed, train.heard = position.speed, now
    aps.wake(train)
    if train.most > train.end:
        _beyond_its_permission(aps, train)
    if aps.state.areas and train.least > swept:
        areas.clear(aps, train.path.stretches(swept, train.least), ("unproven", "unknown"))
    _take_integrity(aps, train, position)


def _check(
    train: Train, fix: Fix, position: Position, consist: Consist, age: float, changed: bool
) -> None:
    leeway = _ROLL + (max(consist.length, train.vehicle.length) if changed else 0)
    if fix.most < train.least - leeway or fix.most < train.rear:
        raise ImplausibleError(f"It has jumped back by {train.front - fix.front:.0f} m.")
    if fix.least > train.most + leeway + 1.2 * consist.top_speed / KMH * (age + REPORT_AGE):
        raise ImplausibleError(f"It has jumped by {fix.front - train.front:.0f} m.")
    journey = train.vehicle.journey
    if fix.least > train.path.end + leeway and not (journey and journey.leaves):
        raise ImplausibleError("It is beyond the end of its way.")
    if position.safe_length is not None and position.safe_length < consist.length - 1:
        raise ImplausibleError(f"It confirms {position.safe_length:g} m of its {consist.length:g}.")


def _in_contact(aps: Aps, train: Train, **facts: bool) -> None:
    aps.change(train, contact=True, **facts)
    aps.box.alarm(Trouble.CONTACT_LOST, train.id, present=False)
    train.endangered, train.behind = True, None
    for _, _, section in train.path.sections(train.start, train.end):
        if section:
            aps.at(aps.box.now, occupancy.review, section)


def lose_contact(aps: Aps, train: Train) -> None:
    if train.vehicle.contact:
        aps.change(train, contact=False)
        aps.box.alarm(Trouble.CONTACT_LOST, train.id, present=True)
        releasing.by_detection(aps, train)


def watch(aps: Aps, train: Train) -> None:
    """Each second: whether it is still heard, and whether what it waits for has gone."""
    if aps.trains.get(train.id) is train:
        aps.at(aps.box.now + 1, watch, train)
        if train.reports and aps.box.now - train.heard > aps.rules.radio_timeout:
            lose_contact(aps, train)
            aps.box.alarm(Trouble.CONTACT_LOST, train.id, present=train.id in aps.trains)
        if train.behind is None or train.end < train.reserved:
            aps.wake(train)


def _beyond_its_permission(aps: Aps, train: Train) -> None:
    """The permission follows the train: it is there, whatever it was given."""
    if train.exit_speed:
        return
    if train.least > train.end and train.speed + (train.authority is not None):
        aps.box.alarm(Trouble.AUTHORITY_PASSED, train.id, present=True)
        stopping.stop(aps, train, None, None)
    if train.most > train.path.end:
        aps.lay(train, covering(aps, train.vehicle.course, train.start, train.most).course)
        train.most = min(train.most, train.path.end)
    gained, train.end = train.path.stretches(train.end, train.most), max(train.most, train.end)
    train.reserved = max(train.reserved, train.end)
    aps.claim(train, gives_way=False)
    holding.hold(aps, train)
    aps.alert(gained)


def _take_integrity(aps: Aps, train: Train, position: Position) -> None:
    vehicle, code = train.vehicle, position.integrity
    if code == INTEGRITY_LOST and not vehicle.integrity_lost:
        aps.change(train, integrity_lost=True, measured=None)
        aps.box.alarm(Trouble.INTEGRITY_LOST, train.id, present=True)
    if position.safe_length is None:
        train.vacated = None
        releasing.by_detection(aps, train)
        return
    train.confirmed = aps.box.now
    if vehicle.equipment not in ("otd", _FITTINGS[code]):
        aps.change(train, equipment=_FITTINGS[code])
    length = vehicle.length if code == BY_DEVICE else _measured_length(aps, train)
    if length is None:
        releasing.by_detection(aps, train)
        return
    if vehicle.integrity_lost:
        aps.change(train, integrity_lost=False)
        aps.box.alarm(Trouble.INTEGRITY_LOST, train.id, present=False)
    rear = min(train.front - position.safe_length, train.least - length)
    releasing.move_rear(aps, train, rear, whole=not vehicle.integrity_lost)


def _measured_length(aps: Aps, train: Train) -> float | None:
    """When a section fell vacant, all of the train lay between its border and the front."""
    known = train.vehicle.measured
    if train.vacated is not None:
        found = train.most + train.speed / KMH * REPORT_AGE - train.vacated
        train.vacated = None
        if known is None or found < known:
            return aps.change(
                train, measured=max(round(found + 0.5), train.vehicle.length)
            ).measured
    return known


def _change_consist(aps: Aps, train: Train, fix: Fix, consist: Consist) -> None:
    """Splitting leaves vehicles that stay known. Joining takes in those whose lengths add up."""
    grown, rear = consist.length - train.vehicle.length, fix.least - consist.length
    aps.change(train, length=consist.length, ahead=consist.ahead, measured=None)
    if grown < 0:
        in_front = fix.front < train.front + grown / 2
        ends = (fix.least, train.most) if in_front else (train.rear, fix.most - consist.length)
        reason: Reason = "unknown" if train.speed else "parked"
        areas.leave_behind(aps, reason, train.path.stretches(*ends), -grown)
        if not in_front:
            releasing.move_rear(aps, train, rear, whole=True)
    elif grown > 0:
        aps.lay(train, covering(aps, train.vehicle.course, rear, fix.most).course)
        train.rear = max(min(train.rear, rear), train.path.start)
        train.start = min(train.start, train.rear)
        aps.claim(train)
        holding.hold(aps, train)
        _take_up(aps, train, fix, grown)


def _take_up(aps: Aps, train: Train, fix: Fix, grown: float) -> None:
    length = train.vehicle.length
    within = train.path.stretches(fix.most - length, fix.least)
    trains = [other for other in aps.trains_on(within) if other is not train]
    parked = {id: aps.state.areas[id].length or 0 for id in areas.with_vehicles(aps, within)}
    total = sum(parked.values()) + sum(other.vehicle.length for other in trains)
    if abs(total - grown) > _LENGTHS_AGREE:
        aps.box.alarm(Trouble.LENGTH_MISMATCH, train.id, present=True)
        aps.alert(train.path.stretches(train.rear, fix.most))
        return
    for other in trains:
        releasing.deregister(aps, other)
        aps.joined.add(other.id)
    for id, own in parked.items():
        if own:
            areas.drop(aps, id)
    if train.vehicle.journey and train.vehicle.journey.destination.joins:
        train.most = max(train.most, fix.most)
        journeys.withdraw(aps, train)


def park(aps: Aps, train: Train) -> None:
    """At the end of its mission. One that is not known to stand may be anywhere it was allowed."""
    stands = not train.speed and train.vehicle.contact
    stretches = train.body if stands else train.path.stretches(train.rear, train.end)
    releasing.deregister(aps, train)
    if stands:
        areas.leave_behind(aps, "parked", stretches, train.vehicle.length)
    else:
        areas.leave_behind(aps, "unknown", stretches)


def take_call(aps: Aps, call: DriverCall) -> None:
    """A driver's word places nothing more exactly than the sections do."""
    train = aps.trains.get(call.train)
    if train is None:
        if not call.parks:
            register_unreporting(aps, call)
    elif not train.reports:
        if not train.vehicle.contact:
            _in_contact(aps, train)
            train.tell = True
        spot = Stretch(call.track, call.position - 0.01, call.position + 0.01)
        for _, at in train.path.spans([spot], train.least, train.most)[:1]:
            train.front = at
            aps.wake(train)
        if call.parks:
            park(aps, train)
        elif not call.has_order and not train.tell and not train.extended:
            _stands_without_order(aps, train)


def _stands_without_order(aps: Aps, train: Train) -> None:
    for stop in train.vehicle.stops:
        stopping.answered(aps, train, stop.number, taken=True)
    if train.vehicle.shortening:
        cut_back(aps, train, None, train.most)
        journeys.shortening_answered(aps, train, agreed=True)


def register_unreporting(aps: Aps, call: DriverCall) -> None:
    leg = call.track, call.direction
    path, front = Path(aps.plan, Course(0, (leg,))), aps.plan.from_entry(leg, call.position)
    if concerns_the_aps(aps, path, front):
        most = front + _room_behind(aps, call.track, call.position, opposite(call.direction))
        vehicle = Vehicle(path.course, "0p", call.length)
        _admit(aps, call.train, vehicle, front - call.length, front, front, most)
