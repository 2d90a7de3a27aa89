"""Synthesis may turn an x into either level, so a proof must hold for both."""

import pytest
from proving import needs_hdl, proved

pytestmark = needs_hdl

DESIGN = """\
module leg(input clk, input pwm, output T1, T2);
    reg [11:0] past = 1;
    reg spare = {harmless};
    always @(posedge clk) begin
        past <= {{past, pwm}};
        spare <= pwm ? {harmless} : {value};
    end
    assign T1 = &past || spare != {harmless}, T2 = ~|past;
endmodule
"""
SPEC = """\
topology = "half-bridge"
[hdl]
sources = ["leg.v"]
top = "leg"
clock = "clk"
frequency = "10 MHz"
"""


@pytest.mark.parametrize("harmless", ["1'b0", "1'b1"])
def test_an_x_may_be_the_level_that_does_harm(cli, write, harmless):
    spec = write(SPEC, "spec.toml")
    write(DESIGN.format(harmless=harmless, value=harmless), "leg.v")
    assert proved(cli, spec)["verdict"] == "pass"
    write(DESIGN.format(harmless=harmless, value="1'bx"), "leg.v")
    assert "destructive-state" in proved(cli, spec)["counts"]
