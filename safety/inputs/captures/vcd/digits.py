"""Reading many short fields of a byte buffer at once, eight bytes to a machine word."""

import numpy as np

from ....core.edges import Array, Flags, Indices, Times

PADDING = 24  # a buffer needs this many spare bytes on each side of its fields
MOST_DIGITS = 18

_ZEROS = np.uint64(0x3030303030303030)
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)
_HIGH_BYTES = ~_LOW_BYTES[::-1]


def words_of(data: bytes) -> Array:
    """Item i is the eight bytes from offset i on."""
    return np.ndarray((len(data) - 7,), "<u8", data, strides=(1,))


def keys(words: Array, starts: Indices, lengths: Indices) -> Array:
    """The first eight bytes of each field, as one number."""
    found: Array = words[starts] & _LOW_BYTES.take(lengths, mode="clip")
    return found


def integers(words: Array, ends: Indices, lengths: Indices) -> tuple[Times, Flags]:
    """The value of each field, and whether it is anything but 1 to 18 digits."""
    total, faults = np.zeros((2, len(ends)), np.uint64)
    shortest, longest = int(lengths.min(initial=99)), int(lengths.max(initial=0))
    for done in range(0, min(longest, MOST_DIGITS), 8):
        digits = words[ends - (done + 8)]
        digits ^= _ZEROS
        if shortest < done + 8:
            counts = lengths - done if shortest < longest else longest - done
            digits &= _HIGH_BYTES.take(counts, mode="clip")
        faults |= digits
        faults |= digits + np.uint64(0x0606060606060606)
        # Neighbouring digits join into pairs, the pairs into fours, and those into eights.
        for shift, mask in ((8, 0x00FF00FF00FF00FF), (16, 0x0000FFFF0000FFFF)):
            digits *= np.uint64(1 + (10 ** (shift // 8) << shift))
            digits >>= np.uint64(shift)
            digits &= np.uint64(mask)
        digits *= np.uint64(1 + (10_000 << 32))
        digits >>= np.uint64(32)
        total += digits * np.uint64(10**done) if done else digits
    bad: Flags = (faults & np.uint64(0xF0F0F0F0F0F0F0F0)) != 0
    if shortest < 1 or longest > MOST_DIGITS:
        bad |= (lengths < 1) | (lengths > MOST_DIGITS)
    return total.view(np.int64), bad
