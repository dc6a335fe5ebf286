"""A simulated on-board unit. It knows the APS only by the bytes that the radio brings."""
