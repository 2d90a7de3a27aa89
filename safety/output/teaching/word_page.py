"""A word drawn in the terminal, and a sequence of words walked through."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from ...circuit.derive import Circuit, Load
from ...circuit.reasons import reason
from ...rules.rule import sentence
from ...spec.limits import Limits
from ...spec.spec import Spec
from ...synthesis.repair.planner import Planner, any_word
from ..drawing.scene import LEGEND, scene
from ..drawing.text_schematic import lettered
from ..reports.lines import Line, heading
from ..reports.states_report import STYLES
from .transitions import edges_in_words, needs


def _verdict(circuit: Circuit, word: int, indent: int = 0) -> Line:
    state = circuit.classes[word]
    lead = f"{circuit.model.spell(word)} is {state.replace('-', ' ')}: "
    return Line(f"{reason(circuit, word)}.", lead, f"bold {STYLES[state]}", indent)


def explained_words(circuit: Circuit, spec: Spec, texts: Sequence[str]) -> Iterator[Line]:
    words = [any_word(circuit.model, text, spec.input.scheme) for text in texts]
    return walk_lines(circuit, spec.limits, words) if words[1:] else word_lines(circuit, *words)


def word_lines(circuit: Circuit, word: int) -> Iterator[Line]:
    yield _verdict(circuit, word)
    scenes = [scene(circuit, word, load) for load in (Load.OUT, Load.IN)]
    for one in scenes[:1] if scenes[0].is_short else scenes:
        if not one.is_short:
            yield from (Line(), Line(one.caption))
        yield Line()
        yield from (Line(row, indent=2, wraps=False) for row in lettered(one))
    yield Line()
    yield Line(f"Double lines carry the current. {'' if scenes[0].is_short else LEGEND}")


def walk_lines(circuit: Circuit, limits: Limits, words: Sequence[int]) -> Iterator[Line]:
    spell = circuit.model.spell
    yield _verdict(circuit, words[0])
    for old, new in pairwise(words):
        yield from heading(
            f"{spell(old)} to {spell(new)}: {edges_in_words(circuit, old, new) or 'no edge'}"
        )
        found = list(needs(circuit, limits, old, new))
        for need in found:
            lead = f"wait ({need.rule}): " if need.can_be_met else f"{need.severity}[{need.rule}]: "
            yield Line(f"{need.text}.", lead, "cyan" if need.can_be_met else "bold red", indent=2)
        if circuit.allowed(new) and not found:
            yield Line(sentence("this step needs no wait"), indent=2)
        is_unsafe = not all(need.can_be_met for need in found) and circuit.allowed(old)
        if is_unsafe and len(steps := Planner(circuit, limits).plan(old, new) or []) > 1:
            way = ", ".join(step.word for step in steps)
            yield Line(f"go {spell(old)}, {way}", "help: ", "cyan", indent=2)
        yield _verdict(circuit, new, indent=2)
