"""The child process of waves.py. It lists a file's variables, or saves the changes of some."""

import json
import math
import sys
from array import array
from pathlib import Path
from typing import Any

import numpy as np


def _level(value: int | float | str, bit: int | None) -> float:
    if isinstance(value, str):
        digit = value[::-1][bit or 0 :][:1].lower()
        return {"0": 0, "l": 0, "1": 1, "h": 1}.get(digit, math.nan)
    return value if bit is None else int(value) >> bit & 1


def main(path: str, answer: str, request: Any) -> None:
    import pywellen

    waveform = pywellen.Waveform(path)
    by_signal: dict[str, list[Any]] = {}
    for variable in waveform.all_vars():
        by_signal.setdefault(str(variable.signal_id), []).append(variable)
    signals = list(by_signal.values())
    if request is None:
        scale = waveform.timescale
        listing = {
            "unit": str(scale.unit) if scale else "",
            "factor": scale.factor if scale else 0,
            "signals": [
                [[v.full_name, v.bitwidth or 0, v.is_real, v.is_string] for v in aliases]
                for aliases in signals
            ],
        }
        Path(f"{answer}.json").write_text(json.dumps(listing), "utf-8")
        return

    def save(part: object, ticks: Any, values: Any) -> None:
        np.save(f"{answer}-{part}-ticks.npy", np.array(ticks, np.int64))
        np.save(f"{answer}-{part}-values.npy", np.array(values, np.float32))

    end = request["end"]
    starts: list[int] = []
    if end is None:
        histories = (aliases[0].signal for aliases in signals)
        end = max((changes[-1][0] for changes in histories if len(changes)), default=0)
    for column, (signal, bit) in enumerate(request["channels"]):
        ticks, values = array("q"), array("f")
        for tick, value in signals[signal][0].tv:
            ticks.append(tick)
            values.append(_level(value, bit))
        starts += ticks[:1]
        save(column, ticks or [end], values or [math.nan])
    save("span", [min([end, *starts]), end], [0, 0])


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], json.load(sys.stdin))
