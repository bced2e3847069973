// Has no reset, adds one term in each of three clocks, and cannot say that it is busy.
module slow_sum (
    input  wire              clock,
    input  wire              valid_in,
    input  wire [79:0]       x,
    input  wire signed [4:0] bias,
    output reg               valid_out = 0,
    output reg signed [63:0] total = 0
);
  reg [1:0] phase = 0;
  reg signed [39:0] second;

  always @(posedge clock) begin
    {valid_out, phase} <= {phase, valid_in};
    if (valid_in) second <= x[79:40];
    if (valid_in) total <= total + $signed(x[39:0]);
    else if (phase[0]) total <= total + second;
    else if (phase[1]) total <= total + bias;
  end
endmodule
