"""Straight onto one of Daphne's sockets: a message is framed once, however many get it."""

from contextlib import suppress
from typing import Any

EXTENSION = "leverframe.wire"
MOST_BEHIND = 1 << 20  # bytes, beyond a viewer's largest message


class Message:
    def __init__(self, text: str) -> None:
        self.text, self.frame = text, b""


class Wire:
    """Daphne alone would buffer without bound for a viewer that has stopped reading."""

    dropped = 0

    def __init__(self, protocol: Any) -> None:
        self.protocol, self.largest = protocol, 0

    def write(self, message: Message) -> None:
        protocol, transport = self.protocol, self.protocol.transport
        if protocol.state != protocol.STATE_OPEN or transport.disconnecting:
            return
        if not message.frame:
            message.frame = protocol.factory.prepareMessage(message.text.encode()).payloadHybi
        self.largest = max(self.largest, len(frame := message.frame))
        behind = len(transport.dataBuffer) - transport.offset + transport._tempDataLen
        if behind > MOST_BEHIND + self.largest:
            Wire.dropped += 1
            protocol.dropConnection(abort=True)
            return
        # Twisted would wait for the next turn of its loop, and make three system calls of one.
        sent = 0 if behind else transport.writeSomeData(frame)
        if isinstance(sent, int) and sent < len(frame):
            transport.write(frame[sent:])


def allow_many_sockets() -> None:
    with suppress(ImportError, ValueError, OSError):  # Windows has no such limit
        import resource

        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
