"""Simulated equipment in a process of its own, behind the real protocols."""
