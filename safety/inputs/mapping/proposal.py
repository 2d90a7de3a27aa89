"""Proposing legs, roles and polarity from waveforms alone. No verdict ever rests on this."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, islice, product
from typing import Literal

import numpy as np
from msgspec import Struct

from ...circuit.derive import Circuit
from .role_ranking import MOST_SWITCHES, Roles, Wave, hand_overs, rank_roles, symmetries, together

_MOST_SETS = 3000
_MOST_BROKEN = 0.2


class ProposedLeg(Struct, frozen=True):
    signals: tuple[int, ...]  # for each switch
    active_low: tuple[bool, ...]
    confidence: Literal["high", "medium", "low"]
    reason: str
    merit: float  # from 0 to 1, for comparing topologies


class _Pair(Struct, frozen=True):
    signals: tuple[int, int]
    off_levels: tuple[int, int]
    strength: float  # the share of their edges that are hand-overs


class _Fit(Struct, frozen=True, order=True):
    broken: float
    looseness: float
    cut_pairs: int  # those with one signal in the leg and one outside
    steps_per_edge: float  # gates of one leg tend to switch together
    signals: tuple[int, ...]
    steps: int
    ranked: list[Roles]


class Proposer:
    def __init__(self, waves: Sequence[Wave]) -> None:
        self._waves = waves
        found = (self._pair(a, b) for a, b in combinations(range(len(waves)), 2))
        self._pairs = sorted(filter(None, found), key=lambda pair: -pair.strength)[:40]

    def _pair(self, first: int, second: int) -> _Pair | None:
        off, share, overlaps = hand_overs(self._waves[first], self._waves[second])
        strength = share - 2 * overlaps
        return _Pair((first, second), (off & 1, off >> 1), strength) if strength > 0.3 else None

    def legs(self, circuit: Circuit) -> list[ProposedLeg]:
        count = len(circuit.model.switches)
        if count > MOST_SWITCHES:
            return []
        sets = dict.fromkeys(islice(self._sets(count), _MOST_SETS))
        fits = sorted(filter(None, (self._fit(circuit, signals) for signals in sets)))
        chosen: list[_Fit] = []
        for fit in fits:
            if not any(set(fit.signals) & set(other.signals) for other in chosen):
                chosen.append(fit)
        chosen.sort(key=lambda fit: fit.signals)
        return [self._proposal(circuit, fit, fits) for fit in chosen]

    def _sets(self, count: int) -> Iterator[tuple[int, ...]]:
        """Sets of signals that may be one leg, the likeliest first."""
        groups: list[frozenset[int]] = []
        for pair in self._pairs:
            linked = [group for group in groups if group & set(pair.signals)]
            groups = [group for group in groups if group not in linked]
            groups.append(frozenset(pair.signals).union(*linked))
        if len(self._waves) <= count + 3:
            yield from combinations(range(len(self._waves)), count)
        for parts in (groups, [frozenset(pair.signals) for pair in self._pairs]):
            for size in range(1, count // 2 + 1):
                for some in combinations(parts, size):
                    if sum(map(len, some)) == len(union := frozenset().union(*some)) == count:
                        yield tuple(sorted(union))

    def _fit(self, circuit: Circuit, signals: tuple[int, ...]) -> _Fit | None:
        inside = [pair for pair in self._pairs if set(pair.signals) <= set(signals)]
        if not inside:
            return None
        off_levels: dict[int, int] = {}
        for pair in reversed(inside):
            off_levels |= zip(pair.signals, pair.off_levels, strict=True)
        usual = Counter(off_levels.values()).most_common(1)[0][0]
        choices = [[off_levels[s]] if s in off_levels else [usual, 1 - usual] for s in signals]
        masks = [sum(low << bit for bit, low in enumerate(lows)) for lows in product(*choices)]
        _, words = together([self._waves[signal] for signal in signals])
        ranked = rank_roles(circuit, words, masks, most=16)
        if not ranked or ranked[0].broken > _MOST_BROKEN:
            return None
        strengths = [
            max((p.strength for p in inside if s in p.signals), default=0) for s in signals
        ]
        looseness = round(1 - float(np.mean(strengths)), 1)
        steps, edges = len(words) - 1, int(np.bitwise_count(words[1:] ^ words[:-1]).sum())
        cut = sum(len(set(pair.signals) & set(signals)) == 1 for pair in self._pairs)
        broken = round(ranked[0].broken, 2)
        return _Fit(broken, looseness, cut, steps / edges, signals, steps, ranked)

    def _proposal(self, circuit: Circuit, fit: _Fit, fits: list[_Fit]) -> ProposedLeg:
        best = fit.ranked[0]
        _, words = together([self._waves[signal] for signal in fit.signals])
        alike = [Roles(order, 0, 0).apply(best.apply(words)) for order in symmetries(circuit)]
        has_rival = any(
            roles.broken <= 2 * best.broken
            and not any(np.array_equal(roles.apply(words), same) for same in alike)
            for roles in fit.ranked
        ) or any(
            (other.broken, other.looseness) <= (fit.broken, fit.looseness)
            and other is not fit
            and set(other.signals) & set(fit.signals)
            for other in fits
        )
        reason = f"{round(fit.steps * (1 - best.broken)):,} of {fit.steps:,} steps fit these roles"
        confidence: Literal["high", "medium", "low"] = "high"
        if has_rival:
            confidence, reason = "low", f"{reason}, but another choice fits as well"
        elif best.broken > 0.02 or fit.steps < 16:
            confidence = "medium"
        # Clamps allow so many states that unrelated pairs may fit, but those never switch together.
        is_chance = circuit.model.mask("clamp") and fit.steps_per_edge == 1
        return ProposedLeg(
            tuple(fit.signals[position] for position in best.order),
            tuple(bool(best.inverted >> position & 1) for position in best.order),
            confidence,
            reason,
            0 if is_chance else (1 - fit.looseness) ** 2 * (1 - fit.broken / _MOST_BROKEN),
        )
