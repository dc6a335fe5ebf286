"""RailJSON, the infrastructure format of OSRD."""

from signalling.formats.railjson.reader import read

__all__ = ["read"]
