"""The fixed parts of the monitor's Verilog."""

MODULE = """\
module {name} (
{ports}
);
    // The gates a clock ago, and how many clocks ago each last changed.
    reg was_armed = 0;
    reg [{top}:0] last = 0;
    wire [{top}:0] gates = {{{gates}}};
    wire [{top}:0] old = was_armed ? last : gates;
    wire is_step = old != gates || !was_armed;
    wire [{top}:0] falls = old & ~gates;
    reg [{top}:0] last_falls = 0;  // in the last step
    reg [{age_top}:0] steady = {oldest};  // clocks since the last step
    reg [{age_top}:0] {ages};
    always @(posedge clk) begin
        was_armed <= armed;
        last <= gates;
        last_falls <= !armed ? 0 : old != gates ? falls : last_falls;
        steady <= !armed ? {oldest} : old != gates ? 1 : steady + (steady < {oldest});
{aging}
    end

    // Bit k of each of these tells of the time since k clocks ago. The top bit stands for the
    // youngest of all the episodes that are older.
    localparam TOP = {history};
    localparam [TOP:0] ALL = ~{{(TOP + 1){{1'b0}}}};
    reg [TOP:0] outer_past = 0, error_past = 0, clear_past = 0;
    wire is_on = {is_on};
    wire [TOP:0] outer_was_on = {outer_on} ? ALL : outer_past;
    wire [TOP:0] error_came = error ? ALL : error_past;
    wire [TOP:0] cleared = clear ? ALL : clear_past;
    reg [{idle_top}:0] off_for = 0;
    wire [TOP:0] rested = off_for >= {idle} ? ALL << {idle} : 0;
    wire [TOP:0] rested_soon = !is_on && off_for >= {within} ? ALL << {within} : 0;
    always @(posedge clk) begin
        outer_past <= outer_was_on << 1;
        error_past <= error_came << 1;
        clear_past <= cleared << 1;
        off_for <= !armed || is_on ? 0 : off_for + (off_for < {idle});
    end
{episodes}
{rules}
    wire broken = {broken};
    initial failed = 0;
    always @(posedge clk)
        if (armed) begin
            if (broken) failed <= 1;
`ifdef FORMAL
{assertions}
`elsif SYNTHESIS
`else
            if (^{{gates, {lines}, error, clear}} === 1'bx) begin
                failed <= 1;
                $display("%m: error[unknown-level] at %0t", $time);
            end
{displays}
`endif
        end
endmodule
"""

EPISODES = """
    // Bit k: {line} became active k clocks ago, and that episode is not over.
    reg was_{line} = 0, top_cleared_{line} = 0;
    reg [TOP:0] past_{line} = 0;
    wire [TOP:0] may_end_{line} = {line} ? 0 : {{top_cleared_{line} || clear, cleared[TOP-1:0]}};
    wire [TOP:0] open_{line} = (past_{line} | ({line} && !was_{line})) & ~(may_end_{line} & rested);
    wire [TOP:0] stays_{line} = open_{line} & ~(may_end_{line} & rested_soon);
    always @(posedge clk) begin
        was_{line} <= armed && {line};
        past_{line} <= armed ? stays_{line} << 1 | stays_{line} & ALL << TOP : 0;
        top_cleared_{line} <= stays_{line}[TOP-1] ? cleared[TOP-1] : top_cleared_{line} || clear;
    end
"""

FALLS = """
    reg [{last}:0] fell_{name} = 0;  // bit k: it fell k + 1 clocks ago
    always @(posedge clk) fell_{name} <= armed ? fell_{name} << 1 | falls[{bit}] : 0;
"""
