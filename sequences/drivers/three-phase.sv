// Three NPC legs behind one carrier, with active-low gates and a dead time set through a port.
package npc;
    typedef enum logic [1:0] {ZERO, PLUS, MINUS} level_t;
    typedef enum logic [3:0] {
        OFF = 4'b0000, P = 4'b1100, UPPER = 4'b0100, O = 4'b0110, LOWER = 4'b0010, N = 4'b0011
    } word_t;

    function automatic word_t toward(word_t now, level_t level);
        case (now)
            OFF:     return level == MINUS ? LOWER : UPPER;
            P:       return level == PLUS ? P : UPPER;
            UPPER:   return level == PLUS ? P : O;
            O:       return level == PLUS ? UPPER : level == MINUS ? LOWER : O;
            LOWER:   return level == MINUS ? N : O;
            N:       return level == MINUS ? N : LOWER;
            default: return OFF;
        endcase
    endfunction
endpackage

module modulator import npc::*; (
    input  logic               clk,
    input  logic        [11:0] carrier,
    input  logic signed [12:0] wanted,
    output level_t             command
);
    always_ff @(posedge clk)
        command <= wanted > $signed({1'b0, carrier}) ? PLUS
                 : -wanted > $signed({1'b0, carrier}) ? MINUS : ZERO;
endmodule

module leg import npc::*; (
    input  logic       clk, rst, halt,
    input  logic [7:0] dead,
    input  level_t     level,
    output logic [1:4] gate_n
);
    word_t gates, next;
    logic [7:0] timer;
    wire outer_on = gates == P || gates == N;

    always_comb
        if (halt && outer_on) next = gates == P ? UPPER : LOWER;
        else if (timer != 0) next = gates;
        else next = halt ? OFF : toward(gates, level);

    always_ff @(posedge clk)
        if (rst) begin
            gates <= OFF;
            timer <= 0;
        end else begin
            gates <= next;
            timer <= next != gates ? dead - 8'd1 : timer - 8'(timer != 0);
        end

    assign gate_n = ~gates;
endmodule

// After any fault all legs stay off until the next reset.
module inverter import npc::*; (
    input  logic               clk, rst, overcurrent,
    input  logic        [2:0]  fault_n,
    input  logic        [7:0]  dead,
    input  logic signed [12:0] wanted_a, wanted_b, wanted_c,
    output logic        [1:4]  a_n, b_n, c_n
);
    logic [11:0] carrier;
    logic falling, halt;
    level_t level_a, level_b, level_c;

    always_ff @(posedge clk)
        if (rst) {carrier, falling, halt} <= 0;
        else begin
            carrier <= falling ? carrier - 12'd1 : carrier + 12'd1;
            if (carrier == (falling ? 1 : 2499)) falling <= !falling;
            if (overcurrent || fault_n != 3'b111) halt <= 1;
        end

    modulator modulator_a (.clk, .carrier, .wanted(wanted_a), .command(level_a));
    modulator modulator_b (.clk, .carrier, .wanted(wanted_b), .command(level_b));
    modulator modulator_c (.clk, .carrier, .wanted(wanted_c), .command(level_c));
    leg leg_a (.clk, .rst, .halt, .dead, .level(level_a), .gate_n(a_n));
    leg leg_b (.clk, .rst, .halt, .dead, .level(level_b), .gate_n(b_n));
    leg leg_c (.clk, .rst, .halt, .dead, .level(level_c), .gate_n(c_n));
endmodule
