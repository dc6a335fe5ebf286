"""What an engineer can do to a station on its diagram."""

from signalling.editing.operations import Operation, apply, blank_station, resized
from signalling.editing.sketch import CannotDrawError

__all__ = ["CannotDrawError", "Operation", "apply", "blank_station", "resized"]
