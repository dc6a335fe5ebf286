"""Checks of a timetable's names and times. Its paths are checked where they are planned."""

from collections.abc import Iterator

from signalling.station.findings import Code, Finding, error, warning
from signalling.station.station import Station
from signalling.station.timetable import Service


def data(station: Station) -> Iterator[Finding]:
    tracks, owners = {track.id for track in station.tracks}, dict[str, str]()
    for place in station.places:
        for track in place.tracks:
            if track not in tracks:
                yield error(Code.UNKNOWN_REFERENCE, place.id, f"There is no track {track}.")
            elif owners.setdefault(track, place.id) != place.id:
                yield error(
                    Code.BAD_TIMETABLE, place.id, f"Track {track} is also {owners[track]}'s."
                )
    known = {
        "place": {place.id for place in station.places},
        "train type": {each.id for each in station.train_types},
        "service": {service.id for service in station.services},
        "track": tracks,
    }
    for service in station.services:
        names = [("place", call.place) for call in service.calls]
        names += [("train type", service.train_type or ""), ("service", service.forms or "")]
        names.append(("track", service.appearance.track if service.appearance else ""))
        for kind, name in names:
            if name and name not in known[kind]:
                yield error(Code.UNKNOWN_REFERENCE, service.id, f"There is no {kind} {name}.")
        if not service.times and not service.appearance:
            yield warning(
                Code.BAD_TIMETABLE, service.id, "It has no time, so it runs only if formed."
            )
        if (index := out_of_order(service)) is not None:
            text = f"Its time at {service.calls[index].place} is earlier than the one before."
            yield warning(Code.BAD_TIMETABLE, service.id, text)


def out_of_order(service: Service) -> int | None:
    latest = 0
    for index, call in enumerate(service.calls):
        for time in (each for each in call.times if each is not None):
            if time < latest:
                return index
            latest = time
    return None
