"""A simple drawing for a station that has none: level lanes, joined by diagonals."""

from signalling.planning.schematic.columns import set_columns
from signalling.planning.schematic.lanes import set_lanes
from signalling.planning.schematic.skeleton import Skeleton
from signalling.planning.schematic.tracing import trace
from signalling.station.station import Station


def drawn(station: Station) -> Station:
    """The station with its own drawing, or with a new one if any track lacks it."""
    if all(track.drawing for track in station.tracks):
        return station
    skeleton = Skeleton(station)
    set_columns(skeleton)
    set_lanes(skeleton)
    set_columns(skeleton)
    drawings = {id: drawing for run in skeleton.runs for id, drawing in trace(run)}
    tracks = tuple(t.model_copy(update={"drawing": drawings[t.id]}) for t in station.tracks)
    return station.model_copy(update={"tracks": tracks, "captions": ()})
