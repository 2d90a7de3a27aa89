"""Everything that a check needs but the input, validated once for any number of inputs."""

from dataclasses import dataclass, replace

from ..circuit.derive import Circuit, derive
from ..circuit.modelfile import read_model
from ..errors import GateproofError, quoted, suggestion
from ..rules.catalog import RULES
from ..rules.stress import STRESS_RULES
from ..spec.plant import check_devices
from ..spec.spec import Spec
from .overshoot import settled
from .wiring import check_roles

ENGINES = ("fast", "smt")
DEFAULT_MAX_FINDINGS = 1000
_SEVERITIES = ("error", "warning", "off")
_ADVISED_ORDER = ("turn-on-order", "turn-off-order")


@dataclass(frozen=True, kw_only=True)
class Terms:
    """What holds for every kind of converter."""

    spec: Spec
    severities: dict[str, str]
    strict: bool
    engine: str
    max_findings: int
    is_whole_project: bool = False  # so a waiver that matches no input is unused
    wants_figures: bool = False


@dataclass(frozen=True, kw_only=True)
class Job(Terms):
    circuit: Circuit


def circuit_of(spec: Spec) -> Circuit:
    if spec.model is None:
        remedy = 'give one, as in --topology npc, or topology = "npc" in a spec'
        raise GateproofError("no topology is given", remedy)
    return derive(read_model(spec.model))


def prepare(
    spec: Spec, strict: bool = False, engine: str = "fast", max_findings: int = DEFAULT_MAX_FINDINGS
) -> Job:
    terms = terms_for(spec, [*RULES, *STRESS_RULES], strict, engine, max_findings)
    circuit = circuit_of(spec)
    check_roles(spec, circuit.model)
    check_devices(spec.plant, circuit.model.families)
    circuit, is_harmful, notes = settled(circuit, spec.plant)
    raised = dict.fromkeys(_ADVISED_ORDER, "error") if is_harmful else {}
    terms = replace(
        terms, spec=replace(spec, notes=(*spec.notes, *notes)), severities=raised | terms.severities
    )
    return Job(**vars(terms), circuit=circuit)


def terms_for(spec: Spec, rules: list[str], strict: bool, engine: str, max_findings: int) -> Terms:
    if engine not in ENGINES:
        raise GateproofError(f"unknown engine {quoted(engine)}", suggestion(engine, ENGINES))
    if max_findings < 0:
        raise GateproofError("max_findings is negative", "give a count, or 0 for all")
    for waiver in spec.waivers:
        if waiver.rule not in rules:
            cause = f"unknown rule {quoted(waiver.rule)}"
            raise waiver.table.error("rule", cause, suggestion(waiver.rule, rules))
    severities = _severities(spec, rules)
    return Terms(
        spec=spec, severities=severities, strict=strict, engine=engine, max_findings=max_findings
    )


def _severities(spec: Spec, rules: list[str]) -> dict[str, str]:
    table = spec.severity
    table.allow(rules)
    chosen = {rule: table.require(rule, str, '"off"').lower() for rule in table}
    for rule, severity in chosen.items():
        if severity not in _SEVERITIES:
            cause = f"{quoted(severity)} is not a severity"
            raise table.error(rule, cause, suggestion(severity, _SEVERITIES))
    return chosen
