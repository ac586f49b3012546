"""Boards on a serial port: wire -> receiver (protocol, baud, start) -> rate and channels -> true times."""
