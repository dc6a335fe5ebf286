"""Adapters for what is really outside, behind the same interface as the simulator."""
