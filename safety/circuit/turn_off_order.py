"""The order in which a leg's switches can turn off."""

from .derive import Circuit


def still_needed(circuit: Circuit, word: int) -> int:
    """Those of a word's switches that shield another of them, and so must go off later."""
    needed = 0
    for hazard in circuit.hazards:
        needed |= hazard.off * (hazard.on & word == hazard.on)
    return word & needed


def shutdown_words(circuit: Circuit, word: int) -> list[int]:
    """The words that follow, from the outside in. The last is 0, if there is such an order."""
    words = []
    while (following := still_needed(circuit, word)) != word:
        words.append(word := following)
    return words
