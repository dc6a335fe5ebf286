"""Variables in a stream of bits, most significant first, and blocks of them by their layout."""

from typing import Any

from signalling.etcs.layouts import Each, Echo, Items, Rest, When
from signalling.etcs.variables import LEGAL, SIGNED, WIDTHS

Block = dict[str, Any]  # variables by name, and lists of blocks by their key


class MalformedError(ValueError):
    pass


def _check(name: str, value: int) -> None:
    if name in LEGAL and value not in LEGAL[name]:
        raise MalformedError(f"{name} has the spare value {value}.")


class Reader:
    def __init__(self, data: bytes) -> None:
        self.bits, self.length = int.from_bytes(data), 8 * len(data)
        self.at, self.end = 0, self.length
        self.fields: list[tuple[str, int]] = []  # as on the wire

    def raw(self, name: str, width: int) -> int:
        if self.at + width > self.end:
            raise MalformedError(f"It ends within {name}, at bit {self.end}.")
        self.at += width
        value = (self.bits >> (self.length - self.at)) & ((1 << width) - 1)
        self.fields.append((name, value))
        return value

    def variable(self, name: str) -> int:
        value = self.raw(name, width := WIDTHS[name])
        _check(name, value)
        return value - (1 << width) if name in SIGNED and value >> (width - 1) else value

    def block(self, items: Items, block: Block) -> Block:
        for item in items:
            match item:
                case str():
                    block[item] = self.variable(item)
                case When(variable, values, own) if block[variable] in values:
                    self.block(own, block)
                case Each(key, own, profile):
                    first = [self.block(own, {})] if profile else []
                    block[key] = first + [
                        self.block(own, {}) for _ in range(self.variable("N_ITER"))
                    ]
                case Echo(key):
                    block[key] = self.variable("T_TRAIN")
                case Rest(key):
                    block[key] = (width := self.end - self.at), self.raw("DATA", width)
        return block


class Writer:
    def __init__(self) -> None:
        self.bits = self.length = 0

    def raw(self, width: int, value: int) -> None:
        self.bits, self.length = self.bits << width | value, self.length + width

    def variable(self, name: str, value: int) -> None:
        width = WIDTHS[name]
        lowest = -(1 << (width - 1)) if name in SIGNED else 0
        if not lowest <= value < lowest + (1 << width):
            raise MalformedError(f"{value} does not fit into {name}.")
        _check(name, value)
        self.raw(width, value % (1 << width))

    def block(self, items: Items, block: Block) -> None:
        for item in items:
            match item:
                case str():
                    self.variable(item, block[item])
                case When(variable, values, own) if block[variable] in values:
                    self.block(own, block)
                case Each(key, own, profile):
                    for entry in block[key][:profile]:
                        self.block(own, entry)
                    self.variable("N_ITER", len(block[key]) - profile)
                    for entry in block[key][profile:]:
                        self.block(own, entry)
                case Echo(key):
                    self.variable("T_TRAIN", block[key])
                case Rest(key):
                    self.raw(*block[key])

    def to_bytes(self, filler: int = 0) -> bytes:
        padding = -self.length % 8
        return (self.bits << padding | ((1 << padding) - 1) * filler).to_bytes(
            (self.length + padding) // 8
        )
