import json
import os
import signal
import subprocess
import sys
import time

import pytest
from sine_pwm import sine_pwm
from support import SEQUENCES, TABLE, as_csv

from gateproof.analysis import batch, dispatch

NPC = "--topology", "npc"
SOUND = SEQUENCES / "sound" / "npc.csv"
COMMAND = [sys.executable, "-m", "gateproof"]
IDLE = "time_us,T1,T2,T3,T4\n0,0,1,1,0\n"


def test_the_json_report(cli, write):
    code, out, err = cli("check", write(TABLE), *NPC, "--format", "json")
    report = json.loads(out)
    (result,) = report["results"]
    assert (code, err, report["schema"], report["verdict"]) == (1, "", 1, "fail")
    assert result["counts"] == {"dead-time": 1}
    expected = {
        "rule": "dead-time",
        "severity": "error",
        "leg": "A",
        "time_ps": 10_800_000,
        "measured_ps": 800_000,
        "limit_ps": 1_000_000,
        "switches": ["T3", "T1"],
        "line": 4,
    }
    assert expected.items() <= result["findings"][0].items()
    assert out.isascii()


@pytest.mark.parametrize("parallel", [False, True])
def test_several_inputs(cli, write, monkeypatch, parallel):
    monkeypatch.setattr(batch, "_WORTH_WORKERS_BYTES", 0 if parallel else 1 << 40)
    paths = [SOUND, write(IDLE, "idle.csv"), write(TABLE), write("", "empty.csv")]
    code, out, err = cli("check", *paths, *NPC, "--format", "json")
    verdicts = [result["verdict"] for result in json.loads(out)["results"]]
    assert (code, verdicts) == (2, ["pass", "inconclusive", "fail", "error"])
    assert "empty.csv: the file is empty" in err


def test_the_worst_input_sets_the_exit_code(cli, write):
    idle = write(IDLE, "idle.csv")
    assert cli("check", SOUND, SOUND, *NPC)[0] == 0
    assert cli("check", SOUND, idle, *NPC)[0] == 3
    code, out, _ = cli("check", idle, write(TABLE), *NPC)
    assert (code, out.splitlines()[0]) == (1, "FAIL 2 inputs: 1 inconclusive, 1 fail")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["check", "missing.csv", *NPC], "missing.csv: cannot read"),
        (["check", SEQUENCES, *NPC], "cannot read"),
        (["check", SOUND], "no topology"),
        (["check", SOUND, "--topology", "ncp"], 'did you mean "npc"'),
        (["check", SOUND, *NPC, "--set", "dead_time_min"], "has no value"),
        (["check", SOUND, *NPC, "--set", "dead_time_min=150"], "has no unit"),
        (["check", SOUND, *NPC, "--set", "deadtime_min=1us"], 'did you mean "dead_time_min"'),
        (["check", SOUND, *NPC, "--max-findings", "-1"], "negative"),
        (["check", SOUND, *NPC, "--engine", "slow"], "slow"),
        (["check", SOUND, *NPC, "--output", SEQUENCES / "no" / "x.txt"], "cannot write"),
        (["inspect", SOUND, SOUND], "--merge"),
        (["states", "own.toml"], "cannot read"),
    ],
)
def test_an_unusable_call(cli, arguments, expected):
    code, out, err = cli(*arguments)
    assert (code, out) == (2, "")
    assert expected in err


def test_a_crash_is_no_verdict(cli, monkeypatch):
    monkeypatch.setattr(dispatch, "check_capture", lambda *_: 1 / 0)
    code, out, err = cli("check", SOUND, *NPC)
    assert (code, out) == (70, "")
    assert err.startswith("internal error: ZeroDivisionError")


@pytest.mark.parametrize("output_format", ["text", "json"])
def test_output_replaces_only_an_earlier_report(cli, write, tmp_path, output_format):
    command = "check", write(TABLE), *NPC, "--format", output_format, "--output"
    report, notes = tmp_path / "report", write("mine", "notes.txt")
    assert cli(*command, report) == cli(*command, report) == (1, "", "")
    assert "dead-time" in report.read_text("utf-8")
    assert (cli(*command, notes)[0], notes.read_text()) == (2, "mine")
    assert (cli(*command, command[1], "--force")[0], command[1].read_text()) == (2, TABLE)
    assert cli(*command, notes, "--force")[0] == 1


def test_init_never_replaces_a_spec(cli, tmp_path):
    command = "init", SOUND, "--output", tmp_path / "spec.toml"
    assert [cli(*command)[0], cli(*command)[0]] == [0, 2]
    assert cli("check", SOUND, "--spec", command[-1])[0] == 0


def test_states(cli):
    states = json.loads(cli("states", "npc", "--format", "json")[1])["states"]
    assert len(states) == 16
    assert {"word": "1100", "class": "allowed", "reason": "AC is at DC+"} in states
    assert "1110  the upper half of the DC link shorts" in cli("states", "NPC")[1]


def test_inspect(cli, write):
    found = json.loads(cli("inspect", write(TABLE), "--format", "json")[1])
    assert (found["start_ps"], found["end_ps"], found["resolution_ps"]) == (0, 20_000_000, 0)
    signals = [(signal["name"], signal["kind"], signal["edges"]) for signal in found["signals"]]
    assert signals[:2] == [("T1", "digital", 1), ("T2", "digital", 0)]


def test_inspect_goes_on_past_a_column_that_it_cannot_read(cli, write):
    code, out, _ = cli("inspect", write(TABLE.replace("10,0,1", "10,0,?")))
    assert code == 0
    assert "T1      digital      1" in out
    assert 'not counted: line 3: "T2" holds "?"' in out


def test_standard_input_on_a_legacy_console():
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(
        [*COMMAND, "check", "-", *NPC], input=TABLE.encode(), capture_output=True, env=environment
    )
    assert (done.returncode, done.stderr) == (1, b"")
    assert "at 10.800 µs (<stdin>:4)" in done.stdout.decode("cp1252")


def test_a_closed_pipe_keeps_the_verdict():
    with subprocess.Popen([*COMMAND, "check", SOUND, *NPC], stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert process.returncode == 0


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
@pytest.mark.parametrize("inputs", [1, 3])
def test_ctrl_c_exits_cleanly(write, tmp_path, inputs):
    path, scratch = write(as_csv(sine_pwm("npc", periods=20_000))), tmp_path / "scratch"
    scratch.mkdir()
    # Either way a temporary folder appears once the work has begun.
    command = [
        *COMMAND,
        "check",
        *([path] * inputs if inputs > 1 else "-"),
        *NPC,
        "--engine",
        "smt",
    ]
    with (
        path.open("rb") as piped,
        subprocess.Popen(
            command,
            stdin=piped,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | {"TMPDIR": str(scratch)},
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process,
    ):
        while not any(scratch.glob("gateproof-*")) and process.poll() is None:
            time.sleep(0.05)
        time.sleep(0.3)
        os.killpg(process.pid, signal.SIGINT)
        assert (process.communicate(), process.returncode) == ((b"", b""), 130)
    assert not any(scratch.iterdir())
