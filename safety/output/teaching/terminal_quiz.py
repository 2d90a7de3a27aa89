"""Asking the exercises in a terminal."""

from collections.abc import Callable, Iterable

from ...analysis.job import Job
from ..reports.lines import Line
from .exercises import Exercise, exercises, preamble

Ask = Callable[[str], str | None]  # None at the end of the input


def run_quiz(
    job: Job, seed: int, count: int, show: Callable[[Iterable[Line]], None], ask: Ask
) -> None:
    show([Line(f" {preamble(job)}", f"Quiz {seed}.", "bold")])
    marks = []
    for number, exercise in enumerate(exercises(job, seed, count), 1):
        choices = dict(zip("abcd", exercise.choices, strict=False))
        show([Line(), Line(exercise.question, f"{number}. ", "bold")])
        show(Line(text, f"{letter}) ", indent=3) for letter, text in choices.items())
        if (answer := _answer(choices, ask)) is None:
            break
        marks.append(answer == exercise.choices[exercise.answer])
        show([_feedback(exercise, marks[-1])])
    show(
        [Line(), Line(f"{sum(marks)} of {len(marks)} right. --seed {seed} gives this quiz again.")]
    )


def _answer(choices: dict[str, str], ask: Ask) -> str | None:
    """By its letter, or spelt out."""
    accepted = {text.lower(): text for text in choices.values()} | choices
    while (typed := ask(f"   {', '.join(choices)}, or q to stop: ")) is not None:
        typed = typed.strip().rstrip(").").lower()
        if typed in accepted or typed in ("q", "quit"):
            return accepted.get(typed)
    return None


def _feedback(exercise: Exercise, is_right: bool) -> Line:
    if is_right:
        return Line(exercise.reason, "Right. ", "bold green", indent=3)
    right = f"{'abcd'[exercise.answer]}) {exercise.choices[exercise.answer]}"
    return Line(f"It is {right}. {exercise.reason}", "Wrong. ", "bold red", indent=3)
