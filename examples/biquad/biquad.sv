// A low-pass biquad in direct form I, written by hand. It takes up to a sample a clock.
`default_nettype none

module biquad (
    input  wire                clk,
    input  wire                rst_n,
    input  wire                sample_strobe,
    input  wire  signed [15:0] sample,           // s16f15
    output logic               filtered_strobe,
    output logic signed [15:0] filtered          // s16f15
);
  // s18f16
  localparam logic signed [17:0] B0 = 4421, B1 = 8841, B2 = 4421;
  localparam logic signed [17:0] A1 = -74906, A2 = 27053;
  localparam logic signed [35:0] HALF_LSB = 36'sd32768;

  logic signed [15:0] x1, x2, y2;
  logic signed [19:0] feedforward;  // s20f19
  logic               feedforward_valid;

  // Both sums have 31 fraction bits. The first stays below 0.27, so its top bits can be dropped.
  /* verilator lint_off UNUSEDSIGNAL */
  wire signed [35:0] forward_sum = B0 * sample + B1 * x1 + B2 * x2;
  wire signed [35:0] sum = (36'(feedforward) <<< 12) - A1 * filtered - A2 * y2 + HALF_LSB;
  /* verilator lint_on UNUSEDSIGNAL */
  wire signed [19:0] rounded = sum[35:16];

  always_ff @(posedge clk) begin
    if (!rst_n) begin
      {x1, x2, filtered, y2} <= '0;
      {feedforward_valid, filtered_strobe} <= '0;
    end else begin
      feedforward_valid <= sample_strobe;
      filtered_strobe <= feedforward_valid;
      if (sample_strobe) begin
        feedforward <= forward_sum[31:12];
        x1 <= sample;
        x2 <= x1;
      end
      if (feedforward_valid) begin
        y2 <= filtered;
        if (rounded > 32767) filtered <= 16'sh7fff;
        else if (rounded < -32768) filtered <= 16'sh8000;
        else filtered <= rounded[15:0];
      end
    end
  end
endmodule

`default_nettype wire
