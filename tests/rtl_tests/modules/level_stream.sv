// The level tracker with the emitted RTL's ports. `fault` plants a fault, so one build has them all.
module level_stream (
    input  logic        clk,
    input  logic        rst,
    input  logic [3:0]  fault,
    input  logic [23:0] s_axis_tdata,
    input  logic        s_axis_tvalid,
    output logic        s_axis_tready,
    output logic [23:0] m_axis_tdata,
    output logic        m_axis_tvalid,
    input  logic        m_axis_tready,
    input  logic        parameter_address,
    input  logic [7:0]  parameter_data,
    input  logic        parameter_valid,
    output logic        parameter_ready
);
  localparam ROUNDING = 1, SATURATION = 2, DROPS_VALID = 3, WAITS_FOR_READY = 4, TAKES_ANY_DATA = 5;
  localparam KEEPS_STATE = 6, KEEPS_GAIN = 7, KEEPS_STEP = 8, OVERTAKES_WRITE = 9, SILENT = 10;
  localparam FINISHES = 11, SPINS = 12, NEVER_RESETS_STATE = 13;

  logic signed [15:0] estimate;
  logic signed [13:0] innovation;
  logic [7:0] gain;
  logic busy, answering;
  logic was_reset = 0;

  wire signed [11:0] measured = s_axis_tdata[11:0];
  wire signed [5:0] offset = s_axis_tdata[21:16];
  wire signed [17:0] difference = (measured + offset) * 16 - estimate;
  wire signed [25:0] half = fault == ROUNDING ? 127 : 128;
  wire signed [25:0] sum = (estimate * 256 + $signed({1'b0, gain}) * innovation + half) >>> 8;
  wire signed [15:0] estimate_next = sum > 32767 ? 32767 : sum < -32768 ? -32768 : sum;
  wire idle = !busy && !answering;

  assign s_axis_tready = idle && (!parameter_valid || fault == OVERTAKES_WRITE);
  assign parameter_ready = !busy;
  assign m_axis_tvalid = answering && fault != SILENT && (fault != WAITS_FOR_READY || m_axis_tready);

  always @(posedge clk) begin
    busy <= s_axis_tvalid && s_axis_tready;
    if (idle) begin
      if (difference > 8191 && fault != SATURATION) innovation <= 8191;
      else if (difference < -8192) innovation <= -8192;
      else innovation <= difference;
    end
    if (m_axis_tready || fault == DROPS_VALID) answering <= 0;
    if (busy) begin
      estimate <= estimate_next;
      m_axis_tdata <= {7'b0, innovation > 0, 6'b0, estimate_next[15:6]};
      answering <= 1;
      if (fault == FINISHES) $fatal(1, "planted assertion");
      while (fault == SPINS) $write("");
    end
    if (fault == TAKES_ANY_DATA && answering && !m_axis_tready) m_axis_tdata[9:0] <= measured[9:0];
    if (parameter_valid && parameter_ready) gain <= parameter_data;
    if (rst) begin
      was_reset <= 1;
      if (!(fault == KEEPS_STATE && was_reset) && fault != NEVER_RESETS_STATE) estimate <= 2048;
      if (!(fault == KEEPS_GAIN && was_reset)) gain <= 64;
      if (!(fault == KEEPS_STEP && was_reset)) answering <= 0;
      busy <= 0;
    end
  end
endmodule
