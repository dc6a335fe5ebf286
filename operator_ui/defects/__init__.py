"""The pages of the defect log."""
