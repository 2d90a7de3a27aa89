"""Something in an input or a spec that bears on safety, and was not judged. It blocks a pass."""

from enum import StrEnum

from msgspec import Struct


class OmissionKind(StrEnum):
    UNMAPPED_SIGNAL = "unmapped-signal"
    UNREAD_DATA = "unread-data"
    NOT_EXERCISED = "not-exercised"
    UNCERTAIN_TIME = "uncertain-time"
    UNCERTAIN_LEVEL = "uncertain-level"
    UNUSED_SETTING = "unused-setting"
    NOT_MODELLED = "not-modelled"
    UNFINISHED = "unfinished"


class Omission(Struct, frozen=True):
    kind: OmissionKind
    subject: str  # the signal, leg, rule or key
    message: str
    remedy: str
    leg: str | None = None
    time_ps: int | None = None
    end_ps: int | None = None  # of the last time, if it occurs more than once
    file: str | None = None  # None stands for the input
    line: int | None = None
