"""The words and figures of a finding on a measured quantity."""

from collections.abc import Callable

from msgspec import Struct

from ..rules.measured_rule import Clause
from ..rules.rule import Severity
from .result import Finding, Waveform


class Measurement(Struct, frozen=True):
    message: str
    remedy: str
    devices: list[str]
    measured: float | None = None
    limit: float | None = None
    unit: str | None = None
    waveform: Callable[[], Waveform] | None = None

    def finding(
        self, clause: Clause, severity: Severity, leg: str, time: int, is_drawn: bool
    ) -> Finding:
        measured_ps, limit_ps = (
            round(value * 1e12) if value is not None and self.unit == "s" else None
            for value in (self.measured, self.limit)
        )
        return Finding(
            rule=clause.rule,
            severity=severity,
            leg=leg,
            time_ps=time,
            measured_ps=measured_ps,
            limit_ps=limit_ps,
            switches=self.devices,
            message=self.message,
            consequence=clause.consequence,
            remedy=self.remedy,
            waveform=self.waveform() if self.waveform and is_drawn else None,
            measured=self.measured,
            limit=self.limit,
            unit=self.unit,
        )
