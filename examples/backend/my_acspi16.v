// acspi16's back-end, written by hand: an SPI slave, a multiplexer's counter and a SAR.
//
//     nefil run acspi16 --backend examples/backend/my_acspi16.v
//
// A cycle is 32 SCLKs. It converts one channel, and sends this reply from the left:
//
//     1010 | present | channel (4) | gain (3) | scan (9) | result (10) | odd parity

`timescale 1ns / 1ps

module my_acspi16 (
    input  wire        clk,
    input  wire        rst,
    // The SPI bus, in mode 0 and already synchronised.
    input  wire        cs_n,
    input  wire        sclk,
    input  wire        mosi,
    output reg         miso,
    // The front end.
    input  wire        present,
    input  wire        above,
    output reg         track,
    output reg  [3:0]  channel,
    output reg  [2:0]  pga,
    output reg  [9:0]  trial,
    output wire        done,
    // Cycles that were cut short.
    output reg  [31:0] cuts
);
    localparam [4:0] GAIN_ENDS = 5'd3, FIRST_DECISION = 5'd10, LAST_DECISION = 5'd19, LAST = 5'd31;

    reg       sclk_before;
    reg [4:0] step;  // SCLKs so far in this cycle.
    reg [2:0] heard;
    reg [8:0] scan;
    reg       sampled, parity;

    wire rises = sclk && !sclk_before && !cs_n;
    assign done = rises && step == LAST && sampled;

    // The SPI slave.
    always @(posedge clk) begin
        sclk_before <= sclk;
        if (rises) begin
            step <= step + 5'd1;
            heard <= {heard[1:0], mosi};
            parity <= step == 5'd0 ? 1'b0 : parity ^ miso;
            if (step == GAIN_ENDS && heard[2]) pga <= {heard[1:0], mosi};
        end
        if (cs_n && step != 5'd0) begin
            step <= 5'd0;
            cuts <= cuts + 32'd1;
        end
        if (rst) begin
            {sclk_before, step, heard, parity, cuts} <= 42'd0;
            pga <= 3'd3;
        end
    end

    // The multiplexer moves on only when a sample has been delivered.
    always @(posedge clk) begin
        track <= rises && step == 5'd0;
        if (rises && step == 5'd0) sampled <= present;
        if (done) {scan, channel} <= {scan, channel} + 13'd1;
        if (rst) {track, sampled, scan, channel} <= 15'd0;
    end

    // The SAR decides one bit an SCLK, and tries the next.
    wire [9:0] weight = 10'd512 >> (step - FIRST_DECISION);
    always @(posedge clk) begin
        if (rises && step == FIRST_DECISION - 5'd1) trial <= 10'd512;
        if (rises && step >= FIRST_DECISION && step <= LAST_DECISION)
            trial <= (above ? trial : trial - weight) + (weight >> 1);
        if (rst) trial <= 10'd0;
    end

    wire [31:0] reply = {4'b1010, sampled, channel, pga, scan, sampled ? trial : 10'd0, parity};
    always @* miso = reply[LAST - step];
endmodule
