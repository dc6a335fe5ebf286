"""railML 3.1."""

from signalling.formats.railml3.reader import read

__all__ = ["read"]
