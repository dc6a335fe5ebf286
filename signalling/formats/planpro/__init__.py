"""PlanPro 1.9 and 1.10, the German format for signalling plans."""

from signalling.formats.planpro.reader import read

__all__ = ["read"]
