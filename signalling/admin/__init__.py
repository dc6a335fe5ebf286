"""The Django admin for station data, and a read-only view of the state and the journal."""

from signalling.admin import elements, operation, versions

__all__ = ["elements", "operation", "versions"]
