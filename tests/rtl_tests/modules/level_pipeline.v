// The level tracker with no handshake: a step on every falling edge, and its result two edges later.
module level_pipeline #(parameter LEVEL_BITS = 10) (
    input  wire                         phi,
    input  wire                         clear_b,
    input  wire signed [15:0]           i_measured,
    input  wire signed [5:0]            i_offset,
    input  wire        [7:0]            gain,
    output reg  signed [LEVEL_BITS-1:0] level_o,
    output reg                          rising_o
);
`include "limits.vh"
  reg signed [15:0] estimate;
  reg rising;

  wire signed [21:0] difference = (i_measured + i_offset) * 16 - estimate;
  wire signed [13:0] innovation = `LIMITED(difference, 8191);
  wire signed [25:0] sum = (estimate * 256 + $signed({1'b0, gain}) * innovation + 128) >>> 8;

  always @(negedge phi or negedge clear_b) begin
    if (!clear_b) estimate <= `INITIAL_CODE;
    else estimate <= `LIMITED(sum, 32767);
  end

  always @(negedge phi) begin
    rising <= innovation > 0;
    rising_o <= rising;
    level_o <= estimate >>> 6;
  end
endmodule
