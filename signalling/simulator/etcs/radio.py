"""The radio: late, and now and then deaf. The same run loses the same messages."""

from collections import deque
from collections.abc import Iterator
from zlib import crc32


def chance(*seed: object) -> float:
    """From 0 to 1."""
    return crc32(str(crc32(repr(seed).encode())).encode()) / 2**32


class Channel:
    """One direction of one train's connection."""

    def __init__(self, name: str, delay: float, loss: float) -> None:
        self.name, self.delay, self.loss = name, delay, loss
        self.under_way: deque[tuple[float, bytes]] = deque()
        self.count = 0

    def send(self, now: float, data: bytes, at_once: bool = False) -> None:
        self.count += 1
        if at_once:
            self.under_way = deque((now, each) for _, each in (*self.under_way, (now, data)))
        elif chance(self.name, self.count) >= self.loss:
            self.under_way.append((now + self.delay, data))

    def arrived(self, now: float) -> Iterator[bytes]:
        while self.under_way and self.under_way[0][0] <= now + 1e-6:
            yield self.under_way.popleft()[1]
