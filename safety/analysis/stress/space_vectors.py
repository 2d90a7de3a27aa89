"""The space vectors of three legs with three levels each."""

from itertools import product

import numpy as np

from ...core.edges import Array
from ...results.measures import VectorClass
from .intervals import Intervals
from .state_table import StateTable

_VECTORS = ["".join(letters) for letters in product("NOP", repeat=3)]
_CLASSES = ("zero", "small", "medium", "large")


def has_vectors(states: StateTable, legs: int) -> bool:
    return legs == 3 and set(states.level[:-2].tolist()) == {-1, 0, 1}


def vector_seconds(states: StateTable, intervals: Intervals) -> Array:
    digits = (states.level + 1).astype(np.intp)
    digits[-2:] = len(_VECTORS)  # a leg in no known state takes the sum past every vector
    a, b, c = (digits.take(leg.cases) for leg in intervals.legs)
    return np.bincount(9 * a + 3 * b + c, intervals.seconds, len(_VECTORS))[: len(_VECTORS)]


def _class_of(vector: str) -> str:
    levels = set(vector)
    if len(levels) == 2:
        return "small" if "O" in levels else "large"
    return "zero" if len(levels) == 1 else "medium"


def vector_classes(shares: Array) -> dict[str, VectorClass]:
    used = {vector: float(share) for vector, share in zip(_VECTORS, shares, strict=True) if share}
    groups = {name: [v for v in reversed(used) if _class_of(v) == name] for name in _CLASSES}
    return {
        name: VectorClass(share=sum((used[v] for v in vectors), 0.0), vectors=vectors)
        for name, vectors in groups.items()
    }
