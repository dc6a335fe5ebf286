"""The defect log of commissioning."""
