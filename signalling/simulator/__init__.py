"""A simulated railway behind the field interface: equipment, trains and a neighbour."""
