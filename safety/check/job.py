"""Everything that a check needs but the input, validated once for any number of inputs."""

from dataclasses import dataclass

from ..circuit.derive import Circuit, derive
from ..circuit.modelfile import read_model
from ..errors import GateproofError, quoted, suggestion
from ..rules.catalog import RULES
from ..spec.spec import Spec
from .wiring import check_roles

ENGINES = ("fast", "smt")
DEFAULT_MAX_FINDINGS = 1000
_SEVERITIES = ("error", "warning", "off")


@dataclass(frozen=True)
class Job:
    spec: Spec
    circuit: Circuit
    severities: dict[str, str]
    strict: bool
    engine: str
    max_findings: int
    is_whole_project: bool = False  # so a waiver that matches no input is unused
    wants_figures: bool = False


def circuit_of(spec: Spec) -> Circuit:
    if spec.model is None:
        remedy = 'give one, as in --topology npc, or topology = "npc" in a spec'
        raise GateproofError("no topology is given", remedy)
    return derive(read_model(spec.model))


def prepare(
    spec: Spec, strict: bool = False, engine: str = "fast", max_findings: int = DEFAULT_MAX_FINDINGS
) -> Job:
    if engine not in ENGINES:
        raise GateproofError(f"unknown engine {quoted(engine)}", suggestion(engine, ENGINES))
    if max_findings < 0:
        raise GateproofError("max_findings is negative", "give a count, or 0 for all")
    circuit = circuit_of(spec)
    check_roles(spec, circuit.model)
    for waiver in spec.waivers:
        if waiver.rule not in RULES:
            cause = f"unknown rule {quoted(waiver.rule)}"
            raise waiver.table.error("rule", cause, suggestion(waiver.rule, RULES))
    return Job(spec, circuit, _severities(spec), strict, engine, max_findings)


def _severities(spec: Spec) -> dict[str, str]:
    table = spec.severity
    table.allow(RULES)
    chosen = {rule: table.require(rule, str, '"off"').lower() for rule in table}
    for rule, severity in chosen.items():
        if severity not in _SEVERITIES:
            cause = f"{quoted(severity)} is not a severity"
            raise table.error(rule, cause, suggestion(severity, _SEVERITIES))
    return chosen
