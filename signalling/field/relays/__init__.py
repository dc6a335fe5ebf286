"""Relay inputs and outputs, over Modbus/TCP."""
