"""The figures that a result holds beside its findings. Each field's name ends in its unit."""

import msgspec


class Loss(msgspec.Struct, frozen=True, kw_only=True):
    """Of one device, as a mean over the window."""

    conduction_w: float
    switching_w: float
    junction_c: float | None = None
    closed_form_conduction_w: float | None = None
    closed_form_switching_w: float | None = None

    @property
    def total(self) -> float:
        return self.conduction_w + self.switching_w


class Commutation(msgspec.Struct, frozen=True, kw_only=True):
    """One way in which a leg's current moved, and the device that this stresses most."""

    leg: str
    current: str  # out or in
    source: list[str]
    target: list[str]
    loop: str  # short or long
    count: int
    device: str | None
    overshoot_v: float | None
    peak_v: float | None
    rating_v: float | None


class Capacitor(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    ripple_v: float  # peak to peak, in the worst period
    harmonic: int | None  # the strongest in that period
    drift_v: float | None  # in a mean period
    estimate_v: float | None  # peak to peak
    curve_v: list[float]  # that period, in equal steps of time


class NeutralPoint(msgspec.Struct, frozen=True, kw_only=True):
    """The current out of the middle of the DC link."""

    mean_a: float
    rms_a: float
    peak_a: float
    drift_v: float | None


class Fundamental(msgspec.Struct, frozen=True, kw_only=True):
    """A leg's voltage at the operating frequency."""

    modulation: float
    lag_deg: float


class VectorClass(msgspec.Struct, frozen=True, kw_only=True):
    share: float  # of the time
    vectors: list[str]


class Stress(msgspec.Struct, frozen=True, kw_only=True):
    start_ps: int
    end_ps: int
    pattern: str | None
    fundamentals: dict[str, Fundamental]
    commutations: list[Commutation]
    vectors: dict[str, VectorClass]
    neutral_point: NeutralPoint | None
    capacitors: list[Capacitor]
