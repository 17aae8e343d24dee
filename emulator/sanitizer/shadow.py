"""Shadow values and shadow memory.

A shadow is an integer with a 32-bit lane for each byte of its value, and is 0 if all is well. The
low 8 bits of a lane say which bits of the byte are unset. Two marks follow, which only memory has.
The rest is the number of an origin.
"""

from __future__ import annotations

from collections.abc import Iterator

LANE_BITS, LANE_BYTES = 32, 4
FORBIDDEN = 0x100
"""The byte is mapped, but belongs to no section or allocation."""
GUARDED = 0x200
"""The byte is part of a return address or a saved ebp."""
ORIGIN_SHIFT = 10

WIDEST = 16
EVERY_LANE = [sum(1 << LANE_BITS * lane for lane in range(size)) for size in range(WIDEST + 1)]
"""By size in bytes. Multiplying a lane by it repeats the lane."""
MARKS = (FORBIDDEN | GUARDED) * EVERY_LANE[WIDEST]

CHUNK_SHIFT = 13
CHUNK_SIZE = 1 << CHUNK_SHIFT

_HAS_MARK = {
    mark: bytes(bool(byte << 8 & mark) for byte in range(256)) for mark in (FORBIDDEN, GUARDED)
}


def lanes(size: int) -> int:
    """The mask of a shadow's first `size` bytes."""
    return (1 << LANE_BITS * size) - 1


def unset(origin: int, size: int = 1) -> int:
    """The shadow of a value that is wholly unset. Origin 0 stands for one that is set."""
    return origin and (origin << ORIGIN_SHIFT | 0xFF) * EVERY_LANE[size]


def unset_bits(shadow: int) -> int:
    """The mask of the value's unset bits."""
    return int.from_bytes(shadow.to_bytes(WIDEST * LANE_BYTES, "little")[::LANE_BYTES], "little")


def origin_of(shadow: int) -> int:
    """That of the lowest unset byte, or 0."""
    while shadow and not shadow & 0xFF:
        shadow >>= LANE_BITS
    return (shadow & 0xFFFFFFFF) >> ORIGIN_SHIFT


def shadow_of(bits: int, origin: int) -> int:
    shadow = position = 0
    while bits:
        if bits & 0xFF:
            shadow |= (origin << ORIGIN_SHIFT | bits & 0xFF) << position
        bits, position = bits >> 8, position + LANE_BITS
    return shadow


class ShadowMemory(dict[int, bytearray]):
    """The lanes of each chunk of memory, by its number. A chunk is made when it is first used."""

    def __init__(self) -> None:
        self._uniform: dict[int, bytes] = {}
        """The one lane of each chunk that was filled whole, and has not been used since."""

    def __missing__(self, number: int) -> bytearray:
        lane = self._uniform.pop(number, bytes(LANE_BYTES))
        chunk = self[number] = bytearray(lane * CHUNK_SIZE)
        return chunk

    def duplicate(self) -> ShadowMemory:
        other = ShadowMemory()
        other.update((number, chunk.copy()) for number, chunk in self.items())
        other._uniform = self._uniform.copy()
        return other

    def read(self, address: int, size: int) -> bytes:
        return b"".join(self[number][part] for number, part in _pieces(address, size))

    def write(self, address: int, data: bytes) -> None:
        done = 0
        for number, part in _pieces(address, len(data) // LANE_BYTES):
            length = part.stop - part.start
            self[number][part] = data[done : done + length]
            done += length

    def fill(self, address: int, size: int, lane: int) -> None:
        pattern = lane.to_bytes(LANE_BYTES, "little")
        offset = address % CHUNK_SIZE * LANE_BYTES
        if 0 <= size < CHUNK_SIZE - address % CHUNK_SIZE:  # As most stack frames are.
            self[address >> CHUNK_SHIFT][offset : offset + size * LANE_BYTES] = pattern * size
            return
        for number, part in _pieces(address, size):
            count = (part.stop - part.start) // LANE_BYTES
            if count == CHUNK_SIZE:
                self.pop(number, None)
                self._uniform[number] = pattern
            else:
                self[number][part] = pattern * count

    def find_mark(self, mark: int, address: int, size: int) -> int | None:
        """The first address in the range that has the mark."""
        index = self.read(address, size)[1::LANE_BYTES].translate(_HAS_MARK[mark]).find(1)
        return None if index < 0 else address + index

    def find_unset(self, address: int, size: int) -> int | None:
        """The first address in the range that has an unset bit."""
        rest = self.read(address, size)[::LANE_BYTES].lstrip(b"\0")
        return address + size - len(rest) if rest else None


def _pieces(address: int, size: int) -> Iterator[tuple[int, slice]]:
    while size > 0:
        number, offset = divmod(address, CHUNK_SIZE)
        count = min(size, CHUNK_SIZE - offset)
        yield number, slice(offset * LANE_BYTES, (offset + count) * LANE_BYTES)
        address, size = address + count, size - count
