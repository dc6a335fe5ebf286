"""A movement authority as a message: its end, profiles, linking, restrictions and crossings.

Every distance is rounded to the safe side. Where a packet cannot hold all changes of a profile, the
worst of the rest stands for them, and the authority is sent again before the train gets there.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from math import ceil, floor, inf

from signalling.aps.conditions import Condition, Conditions, conditions
from signalling.aps.control import Aps
from signalling.aps.rbc.sessions import Description, Session
from signalling.aps.trains import Train
from signalling.etcs import values
from signalling.etcs.bits import Block
from signalling.etcs.codec import Message, Packet, sealed
from signalling.etcs.layouts import TO_TRAIN
from signalling.etcs.values import METRES, SPEED_STEP, Content, Down

Profile = list[tuple[float, float]]  # each value holds from its place on

_MOST_ENTRIES = 30  # of a profile
_MOST_LINKS = 16
_MOST_CONDITIONS = 12  # of each kind; with them all, a message stays below 1,023 bytes
_FORESIGHT = 500  # m
_COARSE = 100  # m, the step by which the reference is shifted
_ON_BOARD = 126  # works the release speed out


def _steps(speed: float) -> int:
    return max(int(speed // SPEED_STEP), 1)


class Drafting:
    def __init__(self, aps: Aps, train: Train, session: Session) -> None:
        assert train.reference
        self.aps, self.train, self.session, self.reference = aps, train, session, train.reference
        self.head: Block = {"Q_DIR": int(train.reference.nominal), "Q_SCALE": METRES}
        self.origin = train.reference.at
        self.horizon = self.known_up_to = inf

    def authority(self, acknowledged: bool) -> Message:
        train, reference = self.train, self.reference
        assert train.authority is not None
        tail = train.least - train.vehicle.length
        given = self._conditions(min(tail, reference.at))
        shift = 0
        if tail < reference.at and (reference.at > train.least or self._holds_rear(tail, given)):
            shift = _COARSE * ceil((reference.at - tail) / _COARSE)
        self.origin -= shift
        packets = [self._end(train.authority, train.end, train.exit_speed), *self._track()]
        if any(given) or self.session.restrictions:
            packets += self._modes(given.on_sight)
            packets += self._restrictions(given.restrictions)
            packets += self._crossings(given.crossings)
        packets += self._levels()
        coarse = self.known_up_to < train.end
        self.session.refresh_at = (train.front + self.known_up_to) / 2 if coarse else None
        header: Block = {"M_ACK": int(acknowledged), "NID_LRBG": reference.group}
        if not shift:
            return Message(Down.AUTHORITY, header, packets)
        header |= {"Q_SCALE": METRES, "D_REF": -shift if reference.nominal else shift}
        return Message(Down.SHIFTED_AUTHORITY, header, packets)

    def _conditions(self, start: float) -> Conditions:
        return conditions(self.aps, self.train, start)

    def _holds_rear(self, tail: float, given: Conditions) -> bool:
        """The train must know of a limit under it, also where that is behind its last group."""
        if any(each.start < self.origin and each.end > tail for own in given for each in own):
            return True
        return tail < self.train.path.last_change(self.origin)

    def _track(self) -> list[Packet]:
        """Its description reaches past the authority, and so serves the next few as well."""
        train, described = self.train, self.session.described
        basis = train.path, self.reference, self.origin
        if not described or described.basis != basis or described.horizon < train.end:
            self.horizon = min(train.end + _FORESIGHT, train.path.end)
            speeds, gradients = self._profiles(self.origin, self.horizon)
            packets = [self._gradients(gradients), self._speeds(speeds), *self._linking()]
            own = [sealed(TO_TRAIN, packet) for packet in packets]
            described = self.session.described = Description(
                basis, self.horizon, self.known_up_to, own
            )
        self.known_up_to = described.exact_up_to
        return described.packets

    def shortening(self, authority: float, end: float) -> Message:
        given = self._conditions(self.origin).on_sight
        packets = [self._end(authority, end, 0), *self._modes(given)]
        return Message(Down.SHORTEN, {"M_ACK": 0, "NID_LRBG": self.reference.group}, packets)

    def _metres(self, at: float) -> int:
        return max(floor(at - self.origin + 1e-6), 0)

    def _end(self, authority: float, end: float, speed: float) -> Packet:
        length = self._metres(authority)
        body = {
            "V_EMA": _steps(speed) if speed else 0,
            "T_EMA": values.NO_TIME_LIMIT,
            "sections": (),
            "L_ENDSECTION": length,
            "Q_SECTIONTIMER": 0,
            "Q_ENDTIMER": 0,
            "Q_DANGERPOINT": int(not speed),
            "D_DP": self._metres(end) - length,
            "V_RELEASEDP": _ON_BOARD,
            "Q_OVERLAP": 0,
        }
        return Packet(Content.AUTHORITY, self.head | body)

    def _profiles(self, start: float, end: float) -> tuple[Profile, Profile]:
        path = self.train.path
        speeds: Profile = []
        gradients: Profile = []
        for at, speed, gradient in path.profile(start, end):
            if not speeds or speeds[-1][1] != speed:
                speeds.append((at if speeds else start, speed))
            if not gradients or gradients[-1][1] != floor(gradient):
                gradients.append((at if gradients else start, floor(gradient)))
        for allocation in path.allocations_on(start, end):
            if allocation.step and allocation.at is not None and allocation.step.speed < inf:
                speeds = lowered(
                    speeds, allocation.at - 1, allocation.at + 1, allocation.step.speed
                )
        return speeds, gradients

    def _increments(self, profile: Profile) -> Iterator[tuple[int, float | None]]:
        """From the origin, with None for the end. A lower value begins early and ends late."""
        end = self._metres(self.horizon) + 1
        first = max((n for n, (at, _) in enumerate(profile) if at <= self.origin), default=0)
        profile = [each for each in profile[first:] if each[0] < self.horizon] or profile[:1]
        if len(profile) > _MOST_ENTRIES:
            rest = profile[_MOST_ENTRIES - 1 :]
            self.known_up_to = min(self.known_up_to, rest[0][0])
            profile[_MOST_ENTRIES - 1 :] = [(rest[0][0], min(value for _, value in rest))]
        reached, before = 0, inf
        for n, (at, value) in enumerate(profile):
            metres = min(max(self._metres(at) + (value > before), reached), end) if n else 0
            yield metres - reached, value
            reached, before = metres, value
        yield end - reached, None

    def _speeds(self, profile: Profile) -> Packet:
        entries = [
            {
                "D_STATIC": metres,
                "V_STATIC": values.END_OF_SPEEDS if speed is None else _steps(speed),
                "Q_FRONT": 0,
                "categories": (),
            }
            for metres, speed in self._increments(profile)
        ]
        return Packet(Content.SPEEDS, self.head | {"speeds": entries})

    def _gradients(self, profile: Profile) -> Packet:
        entries = [
            {
                "D_GRADIENT": metres,
                "Q_GDIR": int((slope or 0) >= 0),
                "G_A": values.END_OF_GRADIENTS if slope is None else int(abs(slope)),
            }
            for metres, slope in self._increments(profile)
        ]
        return Packet(Content.GRADIENTS, self.head | {"slopes": entries})

    def _linking(self) -> Iterator[Packet]:
        train, vehicle = self.train, self.train.vehicle
        cab = train.front - (vehicle.length - vehicle.ahead if vehicle.backwards else vehicle.ahead)
        ahead = train.path.groups(
            max(min(self.reference.at + 0.01, cab), self.origin), self.horizon
        )
        entries, reached, country = [], 0, self.reference.group >> 14
        for at, group, nominal in islice(ahead, _MOST_LINKS):
            metres = round(at - self.origin)
            entries.append(
                {
                    "D_LINK": metres - reached,
                    "Q_NEWCOUNTRY": int(group.country != country),
                    "NID_C": group.country,
                    "NID_BG": group.number,
                    "Q_LINKORIENTATION": int(nominal),
                    "Q_LINKREACTION": 2,  # a group that is missed only lets the doubt grow
                    "Q_LOCACC": 1,
                }
            )
            reached, country = metres, group.country
        if len(entries) == _MOST_LINKS:
            self.known_up_to = min(self.known_up_to, self.origin + reached)
        if entries:
            yield Packet(Content.LINKING, self.head | {"groups": entries})

    def _few(self, own: Sequence[Condition]) -> list[tuple[int, int, float, int]]:
        """The distance, length, speed and number of each."""
        own = sorted(own)
        if len(own) > _MOST_CONDITIONS:
            rest = own[_MOST_CONDITIONS - 1 :]
            self.known_up_to = min(self.known_up_to, rest[0].start)
            speed = min((each.speed for each in rest if each.speed), default=0)
            end = max(each.end for each in rest)
            own[_MOST_CONDITIONS - 1 :] = [rest[0]._replace(end=end, speed=speed)]
        return [
            (start := self._metres(each.start), self._metres(each.end) + 1 - start, *each[2:])
            for each in own
            if each.end > self.origin
        ]

    def _modes(self, on_sight: Sequence[Condition]) -> Iterator[Packet]:
        entries, reached = [], 0
        for start, length, speed, _ in self._few(_merged(on_sight)):
            entries.append(
                {
                    "D_MAMODE": start - reached,
                    "M_MAMODE": 0,
                    "V_MAMODE": _steps(speed),
                    "L_MAMODE": length,
                    "L_ACKMAMODE": 300,
                    "Q_MAMODE": 0,
                }
            )
            reached = start
        if entries:
            yield Packet(Content.MODES, self.head | {"modes": entries})

    def _restrictions(self, restrictions: Sequence[Condition]) -> Iterator[Packet]:
        session, numbers = self.session, set()
        for start, length, speed, number in self._few(restrictions):
            numbers.add(number)
            body = {"NID_TSR": number, "D_TSR": start, "L_TSR": length, "V_TSR": _steps(speed)}
            yield Packet(Content.RESTRICTION, self.head | body | {"Q_FRONT": 0})
        session.revoking = set(sorted(session.restrictions - numbers)[: 2 * _MOST_CONDITIONS])
        session.restrictions |= numbers
        for number in sorted(session.revoking):
            yield Packet(Content.RESTRICTION_REVOKED, self.head | {"NID_TSR": number})

    def _crossings(self, crossings: Sequence[Condition]) -> Iterator[Packet]:
        for start, length, speed, number in self._few(crossings):
            body = {"NID_LX": 127 + number % 129, "D_LX": start, "L_LX": length, "Q_STOPLX": 0}
            status = {"Q_LXSTATUS": int(bool(speed)), "V_LX": _steps(speed)}
            yield Packet(Content.CROSSING, self.head | body | status)

    def _levels(self) -> Iterator[Packet]:
        """Into level 3 at the border ahead, or out of it just before the authority ends."""
        train, path = self.train, self.train.path
        if train.exit_speed:
            yield self._level(train.end - 1, values.LEVEL_0)
        elif not self.aps.plan.borders:
            return
        elif border := self.aps.plan.approaches.get(path.tracks[path.index(train.front)]):
            inside = border.inside.track, border.inside.direction
            if inside in path.tracks:
                yield self._level(path.marks[path.tracks.index(inside)], values.LEVEL_3)

    def _level(self, at: float, level: int) -> Packet:
        levels = [{"M_LEVELTR": level, "L_ACKLEVELTR": 0}]
        body = {"D_LEVELTR": self._metres(at), "levels": levels}
        return Packet(Content.LEVEL_TRANSITION, self.head | body)


def lowered(profile: Profile, start: float, end: float, limit: float) -> Profile:
    places = sorted({start, end, *(at for at, _ in profile)})
    result: Profile = []
    for place in (at for at in places if at >= profile[0][0]):
        value = next(value for at, value in reversed(profile) if at <= place)
        value = min(value, limit) if start <= place < end else value
        if not result or result[-1][1] != value:
            result.append((place, value))
    return result


def _merged(conditions: Sequence[Condition]) -> list[Condition]:
    """Mode profiles may not overlap."""
    merged: list[Condition] = []
    for each in sorted(conditions):
        if merged and each.start <= merged[-1].end + 2:
            last = merged.pop()
            each = Condition(last.start, max(last.end, each.end), min(last.speed, each.speed))
        merged.append(each)
    return merged
