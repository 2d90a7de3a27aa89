"""A device's loss model, from its table in the spec."""

from msgspec import Struct

from ...circuit.commutation import RECOVERY, TURN_OFF, TURN_ON, SwitchingEvent
from ...circuit.model import Model
from ...spec.power_stage import DEVICE_LIMITS, LOSS_FIGURES, PowerStage


class LossModel(Struct, frozen=True):
    v0: float
    r: float
    energies: dict[str, float]  # by kind of event
    i_ref: float
    v_ref: float
    k_i: float
    k_v: float
    g_i: float
    step: float  # of the DC link, in volts
    r_th: float | None
    loss_max: float | None
    temperature_max: float | None

    def joules(self, event: SwitchingEvent) -> float:
        """If the load current is 1 A. It grows with that current to the power of k_i."""
        for_current = (float(event.share) / self.i_ref) ** self.k_i
        for_voltage = (float(event.switched) * self.step / self.v_ref) ** self.k_v
        return float(self.energies[event.kind] * for_current * for_voltage)

    @property
    def factor(self) -> float:
        """With another k_i, g_i makes up for the closed form's mean over a sine: a sum has it."""
        return self.g_i if self.k_i == 1 else 1.0


def read_devices(power_stage: PowerStage, model: Model) -> dict[str, LossModel]:
    """Empty if the spec neither describes losses nor limits them."""
    sheets = {name: power_stage.device(name, family) for name, family in model.families.items()}
    keys = {key for sheet in (*sheets.values(), power_stage.limits) for key in sheet}
    if not keys & {*LOSS_FIGURES, *DEVICE_LIMITS, "r_th"}:
        return {}
    step = power_stage.operating.need("dc_link", "the switching loss") / model.link
    devices = {}
    for name, sheet in sheets.items():
        purpose = f"the loss of {name}"
        figures = {k: sheet.need(k, purpose) for k in LOSS_FIGURES if not k.startswith("e_")}
        if "e_on" in sheet or "e_off" in sheet:
            energies = {
                TURN_ON: sheet.need("e_on", purpose),
                TURN_OFF: sheet.need("e_off", purpose),
            }
        else:
            both = sheet.need("e_sw", purpose)
            energies = {TURN_ON: both / 2, TURN_OFF: both / 2, RECOVERY: both}
        most, hottest = (sheet.get(key, power_stage.limits.get(key)) for key in DEVICE_LIMITS)
        if hottest is not None or "r_th" in sheet:
            sheet.need("r_th", f"the temperature of {name}")
            power_stage.operating.need("heatsink_temperature", f"the temperature of {name}")
        devices[name] = LossModel(
            energies=energies,
            step=step,
            r_th=sheet.get("r_th"),
            loss_max=most,
            temperature_max=hottest,
            **figures,
        )
    return devices
