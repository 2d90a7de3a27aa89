"""Running Yosys and GHDL, and turning their complaints into our errors."""

import logging
import re
import subprocess
import threading
import time
from collections.abc import Sequence

from msgspec import Struct

from ...core.errors import GateproofError
from .hdl_settings import Hdl
from .staging import WorkFolder

_LOG = logging.getLogger("gateproof")
_COMPILING = "Preparing to run"
_MOST_COMPILING_SECONDS = 1800
_PLACED = re.compile(r"(gateproof_\w+\.\w+):(\d+)[-.:\d]*:\s*(?:(?:fatal )?error:\s*)?(.*)", re.I)


class OutOfTime(Exception):
    pass


class ToolRun(Struct, frozen=True):
    succeeded: bool
    output: str
    complaints: str


class Toolchain(Struct):
    hdl: Hdl
    work: WorkFolder
    deadline: float

    def run(self, command: Sequence[str]) -> ToolRun:
        lines: list[str] = []
        compiling = threading.Event()

        def listen(process: subprocess.Popen[bytes]) -> None:
            for line in process.stderr or ():
                lines.append(line.decode(errors="replace"))
                if lines[-1].startswith(_COMPILING):
                    compiling.set()
                    _LOG.warning("Yosys compiles itself on its first start: one or two minutes.")

        started, output = time.monotonic(), self.work.folder / "output.txt"
        with (
            output.open("wb") as sink,
            subprocess.Popen(
                command,
                cwd=self.work.folder,
                stdin=subprocess.DEVNULL,
                stdout=sink,
                stderr=subprocess.PIPE,
            ) as process,
        ):
            listener = threading.Thread(target=listen, args=[process], daemon=True)
            listener.start()
            try:
                while listener.is_alive():
                    listener.join(0.05)
                    grace = _MOST_COMPILING_SECONDS * compiling.is_set()
                    if time.monotonic() > max(self.deadline, started + 5) + grace:
                        raise OutOfTime
            except BaseException:
                process.kill()
                listener.join(5)
                raise
        if compiling.is_set():
            self.deadline += time.monotonic() - started
        return ToolRun(
            process.returncode == 0, output.read_text("utf-8", "replace"), "".join(lines)
        )

    def failure(self, tool: str, ran: ToolRun, remedy: str) -> GateproofError:
        text = f"{ran.complaints}\n{ran.output}"
        lines = [
            line.strip()
            for line in text.splitlines()
            if line.strip() and not re.search(rf"(?i)\b(warning|note):|^{_COMPILING}", line)
        ]
        errors = [line for line in lines if re.search(r"(?i)\berror:", line)] or lines
        placed = next(filter(None, map(_PLACED.search, errors)), None)
        if placed and (file := self.work.original(placed[1])):
            cause = f"{tool} cannot read this: {self.work.restore(placed[3])[:300]}"
            return GateproofError(cause, remedy, file, int(placed[2]))
        said = re.sub(r"(?i)^.*?\berror:\s*", "", errors[0]) if errors else "it gave no reason"
        cause = f"{tool} cannot build the design: {self.work.restore(said)[:300]}"
        return self.hdl.table.error(None, cause, remedy)
