"""What a spec says of the power circuit: its operating point, devices, loops and their limits."""

from collections.abc import Mapping, Sequence

from msgspec import Struct
from msgspec.structs import replace

from ..core.errors import quoted
from ..core.toml_table import TomlTable
from .quantities import Parameters, Quantity, parse, read_quantity

_ANGLE = Quantity("deg", -360, 360, '"40 deg"')
_CELSIUS = Quantity("degC", -100, 400, '"80 degC"')

OPERATING = {
    "dc_link": Quantity("V", 1, 1e7, '"800 V"'),
    "current_peak": Quantity("A", 1e-3, 1e6, '"100 A"'),
    "phase": _ANGLE,
    "modulation": Quantity("", 0, 1, "0.9"),
    "switching_frequency": Quantity("Hz", 1, 1e8, '"8 kHz"'),
    "heatsink_temperature": _CELSIUS,
    "capacitance": Quantity("F", 1e-9, 1e3, '"2200 uF"'),
    "line_voltage": Quantity("V", 1, 1e7, '"400 V"'),
}
FREQUENCY = {"frequency": Quantity("Hz", 1e-3, 1e6, '"50 Hz"')}
OTHER_OPERATING = ("current", "current_scale", "shift", "continuous_current", "zero_cross_angle")

DEVICE_LIMITS = {
    "loss_max": Quantity("W", 1e-6, 1e8, '"150 W"'),
    "temperature_max": replace(_CELSIUS, example='"125 degC"'),
}
LOSS_FIGURES = {
    "v0": Quantity("V", 0, 100, '"1 V"'),
    "r": Quantity("Ohm", 0, 100, '"10 mOhm"'),
    **dict.fromkeys(("e_sw", "e_on", "e_off"), Quantity("J", 0, 100, '"5 mJ"')),
    "i_ref": Quantity("A", 1e-3, 1e6, '"100 A"'),
    "v_ref": Quantity("V", 1, 1e6, '"400 V"'),
    "k_i": Quantity("", 0, 3, "1"),
    "k_v": Quantity("", 0, 3, "1.4"),
    "g_i": Quantity("", 0.1, 10, "1"),
}
DEVICE = {
    **LOSS_FIGURES,
    **DEVICE_LIMITS,
    "r_th": Quantity("K/W", 1e-5, 1e3, '"0.3 K/W"'),
    "rating": Quantity("V", 1, 1e6, '"650 V"'),
    "di_dt": Quantity("A/s", 1e5, 1e13, '"2000 A/us"'),
}
THYRISTOR = {
    "rating": replace(DEVICE["rating"], example='"1600 V"'),
    "di_dt_cr": Quantity("A/s", 1e5, 1e13, '"150 A/us"'),
    "q_rr": Quantity("C", 1e-9, 1, '"200 uC"'),
    "i_gt": Quantity("A", 1e-6, 100, '"150 mA"'),
    "i_gd": Quantity("A", 1e-7, 100, '"6 mA"'),
}
LOOP = {
    "short": Quantity("H", 1e-11, 1e-4, '"28 nH"'),
    "long": Quantity("H", 1e-11, 1e-4, '"60 nH"'),
    "series": Quantity("H", 1e-9, 10, '"50 uH"'),
}
SNUBBER = {
    "resistance": Quantity("Ohm", 1e-3, 1e6, '"22 Ohm"'),
    "capacitance": Quantity("F", 1e-10, 1, '"0.47 uF"'),
}
STRESS_LIMITS = {
    **DEVICE_LIMITS,
    "overshoot_max": Quantity("V", 1e-3, 1e6, '"150 V"'),
    "ripple_max": Quantity("V", 1e-6, 1e6, '"20 V"'),
    "drift_max": Quantity("V", 1e-6, 1e6, '"1 V"'),
}
FIRING_LIMITS = {
    "trigger_min": Quantity("s", 0, 1e-2, '"10 us"'),
    "trigger_advised": Quantity("s", 0, 1e-2, '"20 us"'),
    "train_rate_min": Quantity("Hz", 0, 1e7, '"5 kHz"'),
    "train_rate_max": Quantity("Hz", 1, 1e7, '"40 kHz"'),
    "spacing_tolerance": Quantity("deg", 0.01, 25, '"3 deg"'),
    "bias_tolerance": Quantity("deg", 0, 15, '"1 deg"'),
    "gate_rise_min": Quantity("A/s", 0, 1e10, '"1 A/us"'),
    "uncertain_time_max": Quantity("s", 0, 1, '"10 us"'),
}
SIZING_LIMITS = {
    "blocking_margin_min": Quantity("", 1, 10, "1.5"),
    "discharge_max": Quantity("A", 1e-3, 1e5, '"50 A"'),
}
POWER_STAGE_LIMITS = STRESS_LIMITS | FIRING_LIMITS | SIZING_LIMITS
OPERATING_KEYS = (*OPERATING, *FREQUENCY, *OTHER_OPERATING)


class PowerStage(Struct, frozen=True):
    operating: Parameters
    choices: Mapping[str, TomlTable]  # where each of OTHER_OPERATING is set
    device_tables: TomlTable
    loop: Parameters
    snubber: Parameters
    limits: Parameters

    @property
    def given(self) -> dict[str, dict[str, str]]:
        choices = {key: str(table.values[key]) for key, table in self.choices.items()}
        tables = {"operating": self.operating.given | choices}
        for name in self.device_tables:
            values = self.device_tables.table(name).values
            tables[f"device.{name}"] = {key: str(value) for key, value in values.items()}
        tables |= {"loop": self.loop.given, "snubber": self.snubber.given}
        return {name: t for name, t in (tables | {"limits": self.limits.given}).items() if t}

    def device(self, name: str, family: str) -> Parameters:
        """A device's own table overrides that of its family."""
        shared, own = self.device_tables.table(family), self.device_tables.table(name)
        # One device's e_sw replaces its family's e_on and e_off, and the other way round.
        if "e_sw" in own:
            unwanted = {"e_on", "e_off"}
        else:
            unwanted = {"e_sw"} if "e_on" in own or "e_off" in own else set()
        kinds = THYRISTOR if family == "thyristor" else DEVICE
        return Parameters(shared, {k: kind for k, kind in kinds.items() if k not in unwanted}, own)

    def by_leg(self, key: str, legs: Sequence[str]) -> dict[str, tuple[TomlTable, str]]:
        """Where `current` or `shift` is given for each leg. A lone value is the first leg's."""
        if (home := self.choices.get(key)) is None:
            return {}
        if not isinstance(home.values[key], Mapping):
            return {legs[0]: (home, key)}
        home.table(key).allow(legs)
        return {leg: (home.table(key), leg) for leg in home.table(key)}

    def shifts(self, legs: Sequence[str]) -> dict[str, float]:
        return {leg: read_quantity(*at, _ANGLE) for leg, at in self.by_leg("shift", legs).items()}

    def zero_cross_angle(self) -> float:
        home = self.choices.get("zero_cross_angle")
        return 0.0 if home is None else read_quantity(home, "zero_cross_angle", _ANGLE)

    def has_continuous_current(self) -> bool:
        key = "continuous_current"
        text = str(self.choices[key].values[key]).lower() if key in self.choices else "false"
        if text not in ("true", "false"):
            raise self.choices[key].error(key, f"{key} is {quoted(text)}", "write true or false")
        return text == "true"

    def current_scale(self) -> float | None:
        """Amperes for each volt, or for each 1, of a signal that has no unit of current."""
        if (home := self.choices.get("current_scale")) is None:
            return None
        unit = "A" if parse(str(home.values["current_scale"]), "A") else "A/V"
        return read_quantity(home, "current_scale", Quantity(unit, -1e7, 1e7, '"100 A/V"')) or None


def read_power_stage(root: TomlTable, overrides: Sequence[TomlTable]) -> PowerStage:
    operating, loop, snubber = (root.table(key) for key in ("operating", "loop", "snubber"))
    loop.allow(LOOP)
    snubber.allow(SNUBBER)
    # After --set, frequency may be a table's range, which is no operating point.
    figures = [
        replace(t, values={k: v for k, v in t.values.items() if k != "frequency" or _is_hertz(v)})
        for t in overrides
    ]
    return PowerStage(
        Parameters(operating, OPERATING | FREQUENCY, *figures),
        {key: t for t in (operating, *overrides) for key in OTHER_OPERATING if key in t},
        root.table("device"),
        Parameters(loop, LOOP),
        Parameters(snubber, SNUBBER),
        Parameters(root.table("limits"), POWER_STAGE_LIMITS, *overrides),
    )


def _is_hertz(value: object) -> bool:
    kind = FREQUENCY["frequency"]
    return kind.least <= (parse(str(value), kind.unit) or 0) <= kind.most


def check_devices(power_stage: PowerStage, families: Mapping[str, str]) -> None:
    """`families` has the family of each device of the model."""
    tables = power_stage.device_tables
    tables.allow([*dict.fromkeys(families.values()), *families])
    for name in tables:
        family, table = families.get(name, name), tables.table(name)
        kinds = THYRISTOR if family == "thyristor" else DEVICE
        table.allow(kinds)
        Parameters(table, kinds)
        for key in ("e_on", "e_off"):
            if key in table and family == "diode":
                raise table.error(key, f"a diode has no {key}", "give its recovery energy as e_sw")
            if key in table and "e_sw" in table:
                cause = f"[device.{name}] has both e_sw and {key}"
                raise table.error(key, cause, "give e_sw, or e_on and e_off")
