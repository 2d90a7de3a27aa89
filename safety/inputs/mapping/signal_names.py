"""Mapping signals to gates and fault lines by their names.

A name that could mean two things is never mapped: the user is asked for a spec instead.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from msgspec import Struct
from msgspec.structs import astuple, replace

from ...circuit.model import Model
from ...core.edges import Capture, Channel
from ...core.errors import GateproofError, listed, quoted
from .left_out import free_signals
from .lookup import split_scope
from .name_clues import is_ignored, may_name_a_leg, words_in

CONVERTER_ROLES = ("trip", "error", "clear", "current_limit")
LONE_LEG = "A"

_GAP = r"[_\- ]"
_GATE_WORD = rf"(?:(?:g|gate|pwm|vg|vgs|vge){_GAP}?)?"
# Not i, n, o, q and the like: those mark inputs, inverted lines, outputs and registers.
_LEG = rf"(?:(?:leg|phase|ph){_GAP}?(?P<named>[a-z]|\d+)|(?P<bare>[a-fr-z]|\d))"
_NUMBERED = r"(?P<letter>[tsq])(?P<number>[1-9]\d?)"
_PHASE = r"(?P<leg>[abcuvw]|\d)"
_SIDE = r"(?P<side>h|l|hi|lo|hs|ls|high|low|top|bot)"
_SIDES = (
    rf"{_GATE_WORD}(?:ph(?:ase)?{_GAP}?)?{_PHASE}{_GAP}?{_SIDE}",
    rf"(?:in|g|gate|pwm){_GAP}?{_SIDE}(?:{_GAP}?{_PHASE})?",
    rf"(?P<side>h|l)(?:o|in|s)(?:{_GAP}?{_PHASE})?",
    rf"e?pwm(?P<leg>\d\d?){_GAP}?(?P<side>a|b)",
    rf"(?:(?P<timer>tim\d+){_GAP}?)ch(?P<leg>\d)(?P<side>n?)",
)


class _Role(Struct, frozen=True):
    leg: str | None
    role: str
    letter: str = ""


class NamedLines(Struct):
    legs: dict[str, dict[str, str]] = {}
    converter: dict[str, str] = {}


def map_by_name(
    capture: Capture, model: Model, given: Sequence[str] = (), ignore: Sequence[str] = ()
) -> NamedLines:
    """`given` has the converter roles that the spec maps itself."""
    claims = _claims(capture, model, given, ignore)
    named = NamedLines()
    converter = {
        role: claims.pop((None, role)) for role in CONVERTER_ROLES if (None, role) in claims
    }
    shared_desat = claims.pop((None, "desat"), None)

    legs = {leg for leg, role in claims if not role.startswith("desat")}
    if not legs:
        whole = further_legs(free_signals(capture, (), ignore), model, ())
        claims |= {(own, role): name for own in whole for role, name in whole[own].items()}
        legs = {*whole}
    if not legs:
        names = [signal.name for signal in capture.signals]
        cause = f"no signal is named like a gate of {model.name}; there are {listed(names, most=8)}"
        raise ask_for_spec(capture, cause if names else "the file has no signals")
    for (leg, role), name in sorted(claims.items(), key=lambda claim: claim[0][0] or ""):
        if leg is None and None not in legs and len(legs) == 1:
            leg = next(iter(legs))
        if leg not in legs or (leg is None and len(legs) > 1):
            raise ask_for_spec(capture, f"it is not clear which leg {quoted(name)} belongs to")
        roles = named.legs.setdefault(leg or LONE_LEG, {})
        if roles.setdefault(role, name) != name:
            raise _two_claims(capture, roles[role], name, role)
    for leg, roles in named.legs.items():
        _require_all_gates(capture, model, leg, roles)
        if shared_desat and roles.setdefault("desat", shared_desat) != shared_desat:
            raise _two_claims(capture, roles["desat"], shared_desat, "desat")

    # Without a fault line, "error" and "clear" are likely to be something else.
    has_desat = any(role.startswith("desat") for roles in named.legs.values() for role in roles)
    if has_desat or "trip" in converter or "trip" in given:
        named.converter = converter
    return named


def has_gate_columns(titles: Sequence[str], model: Model) -> bool:
    numbered = [title for title in titles if re.search(r"[tsq]_?[a-z]?_?\d", title.lower())]
    return len(numbered) >= len(model.names) or bool(further_legs(titles, model, ()))


def _side_of(name: str, model: Model) -> _Role | None:
    """For a half bridge: UH and UL, INHA and INLA, PWM1A and PWM1B, CH1 and CH1N, and the like."""
    leaf = re.sub(r"^v\((.*)\)$", r"\1", split_scope(name.strip().lower())[1])
    for pattern in _SIDES if len(model.names) == 2 else ():
        if found := re.fullmatch(pattern, leaf):
            is_low = found["side"][:1] in ("l", "b", "n")
            leg = (found.groupdict().get("leg") or LONE_LEG).upper()
            if found.groupdict().get("timer") not in (None, "tim1"):
                leg = f"{found['timer'].upper()}_{leg}"
            return _Role(leg, model.names[is_low])
    return None


def further_legs(
    names: Iterable[str], model: Model, taken: Collection[str]
) -> dict[str, dict[str, str]]:
    """The whole legs among these names, but none whose name is `taken`."""
    groups: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for name in names:
        found = _role_of(name, model) or _side_of(name, model)
        if not (found and found.leg):
            is_bare = found is not None and "." not in name and found.role in model.names
            found = (
                replace(found, leg=LONE_LEG) if found and is_bare else _role_by_affix(name, model)
            )
        if found and found.leg and not found.role.startswith("desat"):
            role = "" if found.letter.upper() in model.ambiguous_letters else found.role
            groups[found.leg].append((role, name))
    return {
        leg: dict(gates)
        for leg, gates in groups.items()
        if leg not in taken and sorted(role for role, _ in gates) == sorted(model.names)
    }


def _role_by_affix(name: str, model: Model) -> _Role | None:
    """For a leg with a name of its own, as in inv2_T1, T1_left or tb.right.T1."""
    scope, leaf = split_scope(name.strip())
    words = re.split(_GAP, re.sub(r"(?i)^v\((.*)\)$", r"\1", leaf))
    for index, word in enumerate(words):
        if found := _gate_in(word.lower(), model):
            affix = "_".join(words[:index] + words[index + 1 :]) or split_scope(scope)[1]
            return replace(found, leg=affix) if may_name_a_leg(affix) and not found.leg else None
    return None


def further_fault_lines(
    names: Iterable[str], model: Model, legs: Mapping[str, Mapping[str, str]]
) -> Iterator[tuple[str | None, str, str]]:
    """The leg (None for the converter), the role and the name, where only one name fits."""
    claims: dict[tuple[str | None, str], list[str]] = defaultdict(list)
    # A spec may call a leg A whose signals say B.
    meanings = {leg: _role_of(gates[model.names[0]], model) for leg, gates in legs.items()}
    as_named = [leg for leg, gate in meanings.items() if not gate or gate.leg in (None, leg)]
    for name in names:
        found = _role_of(name, model)
        if numbered := re.fullmatch(r"desat_?t?_?(\d\d?)", words_in(name)):
            found = _Role(None, f"desat_T{int(numbered[1])}")
        if found and found.role in CONVERTER_ROLES:
            claims[None, found.role].append(name)
        elif found and found.role in ("desat", *(f"desat_{own}" for own in model.names)):
            is_shared = found.leg is None and (found.role == "desat" or len(legs) == 1)
            for leg in legs if is_shared else {found.leg} & {*as_named}:
                claims[leg, found.role].append(name)
    return ((*claim, own[0]) for claim, own in claims.items() if len(own) == 1)


def _claims(
    capture: Capture, model: Model, given: Sequence[str], ignore: Sequence[str]
) -> dict[tuple[str | None, str], str]:
    claims: dict[tuple[str | None, str], str] = {}
    for index, signal in enumerate(capture.signals):
        if signal.width not in (None, 1) or is_ignored(capture, Channel(index), ignore):
            continue
        meanings = [(name, found) for name in signal.names if (found := _role_of(name, model))]
        # Inside a module a port has another name than outside. The outermost says the most.
        depth = min((name.count(".") for name, _ in meanings), default=0)
        taken = set()
        for name, meaning in meanings:
            leg, role, letter = astuple(meaning)
            if name.count(".") > depth or role in given or (leg, role) in taken:
                continue
            if letter.upper() in model.ambiguous_letters:
                cause = (
                    f"vendors number the {letter.upper()} switches of a {model.name} leg in "
                    f"different orders, so {quoted(name)} could be an outer or an inner switch"
                )
                raise ask_for_spec(capture, cause)
            if (leg, role) in claims:
                raise _two_claims(capture, claims[leg, role], name, role)
            claims[leg, role] = name
            taken.add((leg, role))
    return claims


def _role_of(name: str, model: Model) -> _Role | None:
    scope, leaf = split_scope(name.strip().lower())
    if wrapped := re.fullmatch(r"v\((.*)\)", leaf):
        leaf = wrapped[1]
    if leaf in CONVERTER_ROLES:
        return _Role(None, leaf)
    words = re.split(_GAP, leaf)
    desat = "desat" in words
    text = "_".join(word for word in words if word != "desat")
    if desat and (not text or re.fullmatch(_LEG, text)):
        found: _Role | None = _Role(_leg_in(text), "desat")
    elif (found := _gate_in(text, model)) and desat:
        found = replace(found, role=f"desat_{found.role}")
    if found and found.leg is None and (instance := re.search(rf"(?:^|[./_]){_LEG}$", scope)):
        return replace(found, leg=_leg_name(instance))
    return found


def _leg_in(text: str) -> str | None:
    found = re.fullmatch(_LEG, text)
    return _leg_name(found) if found else None


def _leg_name(found: re.Match[str]) -> str | None:
    groups = found.groupdict()
    leg: str | None = groups.get("named") or groups.get("bare")
    return leg.upper() if leg else None


def _gate_in(text: str, model: Model) -> _Role | None:
    by_lower = {name.lower(): name for name in model.names}
    switch = rf"{_GATE_WORD}(?:(?P<own>{'|'.join(by_lower)})|{_NUMBERED})"
    patterns = (
        switch,
        rf"{_GATE_WORD}{_LEG}_{switch}",
        rf"{switch}_?(?<!\d(?=\d)){_LEG}",
        # Few letters here: "gSR1" is a synchronous rectifier, not a switch of leg R.
        rf"{_GATE_WORD}(?P<letter>[tsq])_?(?P<bare>[abcuvw])_?(?P<number>[1-9]\d?)",
    )
    for pattern in patterns:
        if found := re.fullmatch(pattern, text):
            if own := found.groupdict().get("own"):
                return _Role(_leg_name(found), by_lower[own])
            if "T1" in model.names:
                return _Role(_leg_name(found), f"T{found['number']}", found["letter"])
    return None


def _require_all_gates(capture: Capture, model: Model, leg: str, roles: dict[str, str]) -> None:
    for role, name in roles.items():
        if role != "desat" and role.removeprefix("desat_") not in model.names:
            cause = f"{quoted(name)} is named like a switch that {model.name} does not have"
            raise ask_for_spec(capture, cause, "check the topology, or ")
    if missing := [name for name in model.names if name not in roles]:
        cause = (
            f"leg {leg} has no signal for {listed(missing)}, which {model.name} needs; "
            f"it has {listed(list(roles.values()))}"
        )
        raise ask_for_spec(capture, cause, "capture every gate, check the topology, or ")


def _two_claims(capture: Capture, first: str, second: str, role: str) -> GateproofError:
    return ask_for_spec(capture, f"both {quoted(first)} and {quoted(second)} could be {role}")


def ask_for_spec(capture: Capture, cause: str, first: str = "") -> GateproofError:
    remedy = f"{first}name each gate's signal under [legs.A] in a spec; `gateproof init` drafts one"
    return GateproofError(cause, remedy, capture.name, capture.header_line)
