"""What each allowed state does with the load current, as tables for numpy.

A *case* is twice the index of a state, plus 1 if the current flows into the leg. The last state
stands for every word that is forbidden or has no level: no figure is counted in it.
"""

from functools import lru_cache

import numpy as np

from ...circuit.commutation import LOADS, CurrentTransfer, moves, output_level, paths
from ...circuit.derive import Circuit


class StateTable:
    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.model = model = circuit.model
        self.words = list(circuit.allowed_words)
        self.void = len(self.words)
        self.cases = 2 * self.void + 2
        self.index = np.full(len(circuit.classes), self.void, np.int32)
        self.index[self.words] = np.arange(self.void)
        self.level = np.zeros(self.cases)
        self.shares = {device: np.zeros(self.cases) for device in model.families}
        # The part of the load current that leaves each rail.
        self.draw = np.zeros((len(model.rails), self.cases))
        for case in range(2 * self.void):
            word, load = self.words[case // 2], LOADS[case % 2]
            self.level[case] = output_level(model, word, load)
            for path, (_, sign) in zip(paths(model, word, load), model.terminals, strict=True):
                self.draw[path.rail, case] += sign
                for device, share in path.shares.items():
                    self.shares[device][case] += share

    def moves(self, code: int) -> tuple[CurrentTransfer, ...]:
        """`code` is the old state times `cases`, plus the new case."""
        old, (new, sign) = code // self.cases, divmod(code % self.cases, 2)
        if self.void in (old, new):
            return ()
        return moves(self.model, self.words[old], self.words[new], LOADS[sign])


@lru_cache(maxsize=8)
def states_of(circuit: Circuit) -> StateTable:
    return StateTable(circuit)
