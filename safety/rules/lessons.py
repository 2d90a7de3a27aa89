"""Why each rule matters, with a trace that breaks only it, and the same trace put right."""

from msgspec import Struct


class Lesson(Struct, frozen=True):
    why: str
    limits: tuple[str, ...]
    story: str  # of the bad trace
    bad: str  # "time in us: a digit for each gate and line, ..."
    good: str
    lines: str = ""  # the columns after the gates
    topology: str = "npc"
    settings: tuple[tuple[str, str], ...] = ()


_UP = "0: 0110, 10: 0100, 11.5: 1100, 20: 1100"
_DOWN = "0: 1100, 10: 0100, 11.5: 0000, 20: 0000"
_SHUTDOWN = "0: 1100 0, 10: 1100 1, 10.3: 0100 1, 12: 0000 1, 40: 0000 1"

LESSONS = {
    "destructive-state": Lesson(
        "Only stray inductance limits the current of a shorted DC link, so it reaches several "
        "times the rating within a microsecond.",
        (),
        "T1 turns on before T3 is off.",
        "0: 0110, 10: 1110, 10.2: 1100, 20: 1100",
        _UP,
    ),
    "potentially-destructive-state": Lesson(
        "A device of a multilevel leg is rated for only part of the DC link. In these states the "
        "load current can put more across it. They may go unnoticed on a bench with no load.",
        (),
        "T2 turns off under T1.",
        "0: 1100, 10: 1000, 12: 0000, 20: 0000",
        _DOWN,
    ),
    "dead-time": Lesson(
        "A switch conducts for a while after its gate has fallen. If the next one turns on "
        "meanwhile, the two short the DC link, though no gate word shows it.",
        ("dead_time_min",),
        "T1 follows T3 after only 800 ns.",
        "0: 0110, 10: 0100, 10.8: 1100, 20: 1100",
        _UP,
    ),
    "turn-on-order": Lesson(
        "Two switches never turn on equally fast. If the outer one is first, the inner one blocks "
        "the whole DC link for that moment.",
        ("turn_on_delay",),
        "T1 and T2 turn on together.",
        "0: 0000, 10: 1100, 25: 1100",
        "0: 0000, 10: 0100, 11.5: 1100, 25: 1100",
    ),
    "turn-off-order": Lesson(
        "If the inner switch is the first to stop conducting, the load current pulls the output to "
        "the opposite rail while the outer switch still holds its own. The inner one then "
        "blocks the whole DC link.",
        ("turn_off_delay",),
        "T1 and T2 turn off together.",
        "0: 1100, 10: 0000, 25: 0000",
        _DOWN,
    ),
    "clamp-order": Lesson(
        "A clamp holds the node behind an inner switch at the neutral point. Without it, that "
        "switch can be left with the whole DC link. It is a warning because the vendor's own "
        "schemes switch T1 together with T6.",
        ("turn_on_delay", "turn_off_delay"),
        "The clamp T6 turns off together with T1.",
        "0: 101001, 10: 001000, 25: 001000",
        "0: 101001, 10: 001001, 11.5: 001000, 25: 001000",
        topology="anpc",
    ),
    "dead-time-long": Lesson(
        "During a dead time the load current, not the modulator, sets the output. A long one "
        "distorts the voltage, and often points to a wrong clock or register value.",
        ("dead_time_max", "idle_time"),
        "T1 follows T3 after 5 µs.",
        "0: 0110, 10: 0100, 15: 1100, 25: 1100",
        _UP,
    ),
    "min-pulse": Lesson(
        "A driver filters very short pulses, each channel a little differently. A switch that is "
        "reversed half-way, or a diode that has hardly conducted, makes steep edges and overshoot.",
        ("min_pulse",),
        "T1 is on for only 300 ns.",
        "0: 0110, 10: 0100, 11.5: 1100, 11.8: 0100, 13.3: 0110, 20: 0110",
        "0: 0110, 10: 0100, 11.5: 1100, 12.5: 0100, 14: 0110, 20: 0110",
        settings=(("min_pulse", "500 ns"),),
    ),
    "unknown-level": Lesson(
        "An x or z in a simulation is a pin that floats, or has two drivers, on the board. "
        "The switch may then be on or off.",
        (),
        "T2 floats during a reset.",
        "0: 10, 10: 00, 11.5: 01, 20: 0z, 25: 00",
        "0: 10, 10: 00, 11.5: 01, 20: 00, 25: 00",
        topology="half-bridge",
    ),
    "desat-reaction": Lesson(
        "A desaturated switch carries short-circuit current and blocks voltage at once. The outer "
        "switch must go first, and without delay, since the inner one has to wait for it.",
        ("desat_reaction", "turn_off_delay"),
        "T1 goes off 2 µs after it desaturates.",
        "0: 1100 0, 10: 1100 1, 12: 0100 1, 13.5: 0000 1, 40: 0000 1",
        _SHUTDOWN,
        "desat_T1",
    ),
    "desat-sequence": Lesson(
        "With the outer switch off, the fault current can go on from the neutral point through "
        "the inner one.",
        ("shutdown_delay_max",),
        "After a desaturation, T2 follows T1 off 3.7 µs later.",
        "0: 1100 0, 10: 1100 1, 10.3: 0100 1, 14: 0000 1, 40: 0000 1",
        _SHUTDOWN,
        "desat_T1",
    ),
    "desat-timeout": Lesson(
        "A chip withstands a short circuit only until its own heat destroys it: about 10 µs for "
        "an IGBT, and 2 to 3 µs for SiC.",
        ("short_circuit_time",),
        "The leg reports a desaturation, but both inner switches stay on for 15 µs.",
        "0: 0110 0, 10: 0110 1, 25: 0000 1, 40: 0000 1",
        "0: 0110 0, 10: 0110 1, 11: 0000 1, 40: 0000 1",
        "desat",
    ),
    "fault-stop": Lesson(
        "The legs share the DC link and the load, so one that keeps switching keeps feeding "
        "the fault.",
        ("trip_time",),
        "The leg stays on for 140 µs after a trip.",
        "0: 1100 0, 10: 1100 1, 150: 0100 1, 151.5: 0000 1, 200: 0000 1",
        "0: 1100 0, 10: 1100 1, 30: 0100 1, 31.5: 0000 1, 200: 0000 1",
        "trip",
    ),
    "fault-latch": Lesson(
        "A desaturation signal ends as soon as its switch is off, but the short is still there. "
        "Each new attempt heats a chip that has not cooled.",
        ("desat_reaction", "trip_time", "idle_time"),
        "T2 turns on again while the fault lasts.",
        "0: 1100 0, 10: 1100 1, 10.3: 0100 1, 12: 0000 1, 15: 0100 1, 16: 0000 1, 40: 0000 1",
        _SHUTDOWN,
        "desat_T2",
    ),
    "fault-report": Lesson(
        "The driver can stop only its own leg. The controller has to learn of the fault to stop "
        "the others.",
        ("short_circuit_time",),
        "The leg shuts down, but the error line never says so.",
        "0: 1100 00, 10: 1100 10, 10.3: 0100 10, 12: 0000 10, 40: 0000 10",
        "0: 1100 00, 10: 1100 10, 10.3: 0100 10, 11: 0100 11, 12: 0000 11, 40: 0000 11",
        "desat_T1 error",
    ),
}

_VENDOR = "Semikron Danfoss AN-11001"
ORIGINS = {
    "dead_time_min": f"{_VENDOR} gives an interlock time of 1 to 3 µs",
    "dead_time_max": f"{_VENDOR}; raising it to 3 × dead_time_min, if that is larger, is ours",
    "turn_off_delay": f"it follows dead_time_min, as in {_VENDOR}",
    "turn_on_delay": f"it follows dead_time_min; the order is from {_VENDOR}, the figure ours",
    "min_pulse": "0 is not checked; take it from your driver's data sheet",
    "desat_reaction": f"ours; {_VENDOR} says at once",
    "shutdown_delay_max": f"{_VENDOR} has the inner switch off within 1 to 3 µs",
    "short_circuit_time": _VENDOR,
    "trip_time": "ours",
    "idle_time": "ours: a longer gap is a pause, not a hand-over",
}
