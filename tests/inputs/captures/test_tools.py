"""Files that sigrok-cli, ngspice, Icarus Verilog and GHDL really write."""

import subprocess

import numpy as np
import pytest
from support import SHORT_GAP, brief, check, refusal, tool

import gateproof

VERILOG = """`timescale 1ns/1ps
module tb;
  reg [1:0] pwm;
  wire T1 = pwm[0], T2 = pwm[1];
  initial begin
    $dumpfile("run.out"); $dumpvars;
    #5 pwm = 2'b01; #9995 pwm = 2'b00; #800 pwm = 2'b10; #9200 $finish;
  end
endmodule
"""
VHDL = """library ieee; use ieee.std_logic_1164.all;
entity tb is end;
architecture sim of tb is
  signal t1, t2 : std_logic;
  signal pwm : std_logic_vector(1 downto 0);
begin
  pwm <= "01" after 5 ns, "00" after 10 us, "10" after 10.8 us;
  t1 <= pwm(0); t2 <= pwm(1);
end;
"""
NETLIST = """gates
V1 t1 0 PWL(0 15 9.99u 15 10.01u -8)
V2 t2 0 PWL(0 -8 10.79u -8 10.81u 15)
.control
op
tran 2n 20u
{}
quit
.endc
.end
"""
BY_BIT = {"topology": "half-bridge", "legs": {"A": {"T1": "pwm[0]", "T2": "pwm[1]"}}}


@pytest.fixture
def run(tmp_path):
    def run_tool(command):
        name, *arguments = command.split()
        subprocess.run([tool(name), *arguments], cwd=tmp_path, check=True, capture_output=True)
        return tmp_path / "run.out"

    return run_tool


def assert_short_gap(path):
    assert brief(check(path, "half-bridge")) == brief(gateproof.check(path, BY_BIT)) == SHORT_GAP


@pytest.mark.parametrize("option", ["-vcd", "-fst"])
def test_icarus(write, run, option):
    if option == "-fst":
        pytest.importorskip("pywellen")
    write(VERILOG, "tb.v")
    run("iverilog -o tb tb.v")
    path = run(f"vvp tb {option}")
    assert_short_gap(path)
    assert check(path, "half-bridge").end_ps == 20_000_000


@pytest.mark.parametrize("option", ["vcd", "fst", "wave"])
def test_ghdl(write, run, option):
    if option != "vcd":
        pytest.importorskip("pywellen")
    write(VHDL, "tb.vhd")
    run("ghdl -a tb.vhd")
    path = run(f"ghdl --elab-run tb --{option}=run.out")
    assert_short_gap(path)
    if option != "vcd":
        assert "damaged" in refusal(write(path.read_bytes()[:100]), "half-bridge").cause


@pytest.mark.parametrize(
    "commands",
    [
        "write run.out",
        "set filetype=ascii\nwrite run.out",
        "write run.out op1.all\nset appendwrite\nwrite run.out",
        "set wr_vecnames\nwrdata run.out v(t1) v(t2)",
    ],
)
def test_ngspice(write, run, commands):
    write(NETLIST.format(commands), "gates.cir")
    (finding,) = check(run("ngspice -b gates.cir"), "half-bridge").findings
    assert (finding.rule, finding.measured_ps) == ("dead-time", pytest.approx(800_000, abs=3000))


@pytest.mark.parametrize("megahertz", [10, 24])
@pytest.mark.parametrize(
    "output",
    [
        "srzip",
        "vcd",
        "csv",
        "csv:label=channel",
        "csv:time=true",
        "csv:time=true:dedup=true",
        "csv:label=off",
    ],
)
def test_sigrok(write, run, output, megahertz):
    index = np.arange(20 * megahertz)
    samples = (index < 10 * megahertz) + 2 * (index >= 10.5 * megahertz)
    write(samples.astype(np.uint8).tobytes(), "samples.bin")
    source = f"-I binary:numchannels=2:samplerate={megahertz}000000 -i samples.bin"
    run(f"sigrok-cli {source} -C 0=T1,1=T2 -o session.sr")
    result = check(run(f"sigrok-cli -i session.sr -O {output} -o run.out"), "half-bridge")
    assert brief(result) == [("dead-time", 10.5, 0.5)]
    assert result.resolution_ps == round(1e6 / megahertz)
