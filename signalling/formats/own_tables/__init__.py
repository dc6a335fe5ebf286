"""An engineer's own locking table and element lists, compared with the station's."""

from signalling.formats.own_tables.comparison import Comparison, compare

__all__ = ["Comparison", "compare"]
