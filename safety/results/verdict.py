"""The one function that gives a verdict."""

from collections.abc import Iterable

from msgspec.structs import replace

from ..core.errors import GateproofError
from ..core.omission import OmissionKind
from .result import EXIT_CODES, Result, Verdict

Outcome = Result | GateproofError

_OF_A_PROOF = {"pass": "proved", "fail": "refuted", "inconclusive": "unknown"}


def with_verdict(result: Result, strict: bool) -> Result:
    """A verdict starts as inconclusive. A pass needs work that was done, and nothing left out."""
    verdict: Verdict = "inconclusive"
    if result.errors or (strict and result.warnings):
        verdict = "fail"
    elif is_exercised(result) and not result.omissions:
        verdict = "pass"
    reasons = [omission.message for omission in result.omissions]
    return replace(
        result,
        verdict=verdict,
        reasons=reasons if verdict == "inconclusive" else [],
        proof=result.proof and replace(result.proof, outcome=_OF_A_PROOF[verdict]),
    )


def is_exercised(result: Result) -> bool:
    """Whether a rule was put to the test or a stress computed, or the lack of both is accepted."""
    is_accepted = any(o.kind == OmissionKind.NOT_EXERCISED for o in result.waived_omissions)
    return any(c.exercised for c in result.coverage.values()) or bool(result.stress) or is_accepted


def verdict_of(outcome: Outcome) -> str:
    return outcome.verdict if isinstance(outcome, Result) else "error"


def overall_verdict(outcomes: Iterable[Outcome]) -> str:
    return min(map(verdict_of, outcomes), key=list(EXIT_CODES).index)
