"""A GTFS feed's rail trips, as far as they run between a station's places."""

import csv
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from io import BytesIO, TextIOWrapper
from itertools import pairwise
from typing import Any

from signalling.formats.content import MB, refuse
from signalling.formats.own_tables.words import Line, Names
from signalling.station.findings import Code, Finding, error, note, warning
from signalling.station.station import Station
from signalling.station.timetable import time_of
from signalling.timetabling.table import Reading, read_time

LARGEST_FEED, LARGEST_UNPACKED, MOST_SERVICES = 100 * MB, 1000 * MB, 50_000
_RAIL = {"0", "1", "2", *map(str, range(100, 118)), *map(str, range(400, 406))}
_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

Json = dict[str, Any]


def is_feed(content: bytes) -> bool:
    try:
        names = zipfile.ZipFile(BytesIO(content)).namelist()
    except zipfile.BadZipFile:
        return False
    return any(name.lower().endswith("stop_times.txt") for name in names)


def read_feed(station: Station, content: bytes) -> Reading:
    try:
        return _Feed(station, zipfile.ZipFile(BytesIO(content))).read()
    except KeyError as column:
        refuse(f"The feed lacks the column {column}.")
    except (
        zipfile.BadZipFile,
        zlib.error,
        csv.Error,
        UnicodeError,
        RuntimeError,
        EOFError,
    ) as problem:
        refuse(f"The feed cannot be read: {problem}.")


class _Feed:
    def __init__(self, station: Station, archive: zipfile.ZipFile) -> None:
        self.archive, self.places = archive, Names.of(station.places)
        self.tracks = {place.id: set(place.tracks.values()) for place in station.places}
        self.files = {name.rpartition("/")[2].lower(): name for name in archive.namelist()}
        self.findings: list[Finding] = []
        if sum(each.file_size for each in archive.infolist()) > LARGEST_UNPACKED:
            refuse(f"Unpacked, the feed is larger than the limit of {LARGEST_UNPACKED // MB} MB.")

    def rows(self, name: str) -> Iterator[tuple[str, Line]]:
        if name in self.files:
            reader = csv.reader(
                TextIOWrapper(self.archive.open(self.files[name]), "utf-8-sig", newline="")
            )
            headings = [each.strip() for each in next(reader, [])]
            for row in filter(any, reader):
                cells = [*map(str.strip, row), *[""] * len(headings)]
                yield f"{name}, row {reader.line_num}", dict(zip(headings, cells, strict=False))

    def read(self) -> Reading:
        routes = {
            row["route_id"] for _, row in self.rows("routes.txt") if row["route_type"] in _RAIL
        }
        trips = {
            row["trip_id"]: row for _, row in self.rows("trips.txt") if row["route_id"] in routes
        }
        calendars, stops, calls = self._calendars(), self._stops(), defaultdict(list)
        for where, row in self.rows("stop_times.txt"):
            if row["stop_id"] not in stops:
                self.findings.append(
                    error(Code.BAD_TIMETABLE, where, f"There is no stop {row['stop_id']}.")
                )
            elif row["trip_id"] in trips and stops[row["stop_id"]]:
                try:
                    calls[row["trip_id"]].append(
                        (int(row["stop_sequence"]), where, self._call(row, stops))
                    )
                except ValueError as problem:
                    self.findings.append(error(Code.BAD_TIMETABLE, where, str(problem)))
        services, rows, starts = [], {}, self._frequencies()
        for id, own in ((id, sorted(own, key=lambda each: each[0])) for id, own in calls.items()):
            trip = trips[id]
            if trip["service_id"] not in calendars:
                self.findings.append(
                    error(Code.BAD_TIMETABLE, own[0][1], f"Trip {id} has no calendar.")
                )
            for service in (
                self._services(trip, [call for _, _, call in own], starts.get(id, []))
                if len(own) > 1
                else ()
            ):
                services.append(service | calendars.get(trip["service_id"], {}))
                rows[service["id"]] = [where for _, where, _ in own]
            if len(services) > MOST_SERVICES:
                refuse(f"The feed has more than the limit of {MOST_SERVICES} trains here.")
        if not services:
            refuse("No rail trip calls at two of the places. Stops are found by id, code or name.")
        outside = sum(not place for place in stops.values())
        unused = len(trips) - sum(len(own) > 1 for own in calls.values())
        text = f"Not read: {outside} stops elsewhere, and {unused} trips without two calls here."
        zone = next((row.get("agency_timezone", "") for _, row in self.rows("agency.txt")), "")
        return Reading(
            _linked(services), rows, [*self.findings, note(Code.NOT_READ, "", text)], zone
        )

    def _stops(self) -> dict[str, tuple[str, str] | None]:
        rows = {row["stop_id"]: (where, row) for where, row in self.rows("stops.txt")}
        found: dict[str, tuple[str, str] | None] = {}
        for id, (where, row) in rows.items():
            own = (row, rows.get(row.get("parent_station", ""), ("", row))[1])
            names = (
                each.get(key, "") for each in own for key in ("stop_id", "stop_code", "stop_name")
            )
            place, track = (
                next(filter(None, map(self.places.find, names)), None),
                row.get("platform_code", ""),
            )
            if place and track and track not in self.tracks[place]:
                self.findings.append(
                    warning(Code.OTHER_TRACK, where, f"There is no track {track}, so any is taken.")
                )
                track = ""
            found[id] = (place, track) if place else None
        return found

    def _call(self, row: Line, stops: dict[str, Any]) -> Json:
        place, track = stops[row["stop_id"]]
        times = {
            name: read_time(row[f"{name}_time"])
            for name in ("arrival", "departure")
            if row[f"{name}_time"]
        }
        passes = row.get("pickup_type") == row.get("drop_off_type") == "1"
        return {"place": place, "track": track, "passes": passes} | times

    def _calendars(self) -> dict[str, Json]:
        found: dict[str, Json] = defaultdict(lambda: {"days": "0", "also_on": [], "not_on": []})
        for where, row in (*self.rows("calendar.txt"), *self.rows("calendar_dates.txt")):
            own = found[row["service_id"]]
            try:
                if "date" in row:
                    own["also_on" if row["exception_type"] == "1" else "not_on"].append(
                        str(date.fromisoformat(row["date"]))
                    )
                else:
                    own["days"] = (
                        "".join(str(n) for n, day in enumerate(_WEEK, 1) if row[day] == "1") or "0"
                    )
                    own["first_day"], own["last_day"] = (
                        str(date.fromisoformat(row[k])) for k in ("start_date", "end_date")
                    )
            except ValueError:
                self.findings.append(
                    error(Code.BAD_TIMETABLE, where, "A day is not written as 20261213.")
                )
        return dict(found)

    def _frequencies(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = defaultdict(list)
        for where, row in self.rows("frequencies.txt"):
            try:
                first, end = read_time(row["start_time"]), read_time(row["end_time"])
                found[row["trip_id"]] += range(first, end, max(int(row["headway_secs"]), 30))
            except ValueError as problem:
                self.findings.append(error(Code.BAD_TIMETABLE, where, str(problem)))
        # They count from the trip's first stop, which need not be here.
        firsts: dict[str, int] = {}
        for _, row in self.rows("stop_times.txt") if found else ():
            if row["trip_id"] in found and row["departure_time"].replace(":", "").isdecimal():
                time = read_time(row["departure_time"])
                firsts[row["trip_id"]] = min(firsts.get(row["trip_id"], time), time)
        return {id: [each - firsts.get(id, 0) for each in own] for id, own in found.items()}

    def _services(self, trip: Line, calls: list[Json], shifts: list[int]) -> Iterator[Json]:
        calls[0].pop("arrival" if "departure" in calls[0] else "", None)
        calls[-1].pop("departure" if "arrival" in calls[-1] else "", None)
        for number, shift in enumerate(shifts or [0], 1):
            suffix = f"/{number}" * bool(shifts)
            yield {
                "id": trip["trip_id"] + suffix,
                "name": (trip.get("trip_short_name") or trip["trip_id"]) + suffix,
                "from_noon": True,
                "calls": [
                    call
                    | {k: time_of(call[k] + shift) for k in ("arrival", "departure") if k in call}
                    for call in calls
                ],
                "block": not shifts
                and trip.get("block_id")
                and (trip["block_id"], trip["service_id"]),
            }


def _linked(services: list[Json]) -> list[Json]:
    """The trips of a block share their vehicles, where one ends at the next one's start."""
    blocks = defaultdict(list)
    for service in services:
        if block := service.pop("block"):
            blocks[block].append(service)
    for own in blocks.values():
        for one, following in pairwise(
            sorted(own, key=lambda each: each["calls"][0].get("departure", ""))
        ):
            if one["calls"][-1]["place"] == following["calls"][0]["place"]:
                one["forms"] = following["id"]
    return services
