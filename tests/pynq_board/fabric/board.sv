// The overlay's own Verilog, unchanged, with stand-ins for the Xilinx cells that it uses.
module board(
    input clk, reset,
    // One access by the ARM: hold `ask` until `answered`.
    input ask, writing, input [31:0] address, word,
    output reg answered, output reg [31:0] answer,
    output reg [31:0] violations
);
    nefil overlay(.chip_trigger(1'b0), .serial_rx(1'b1));
endmodule

module BUFG(input I, output O);
    assign O = I;
endmodule

module FDPE #(parameter INIT = 1) (input C, CE, D, PRE, output reg Q = INIT);
    always @(posedge C) Q <= PRE | (CE ? D : Q);
endmodule

module ODDR #(parameter DDR_CLK_EDGE = "") (input C, CE, D1, D2, R, S, output Q);
    assign Q = C ? D1 : D2;
endmodule

// Every channel stalls at random, and each breach of AXI3's rules is counted.
module PS7(
    output [3:0] FCLKCLK, FCLKRESETN,
    input MAXIGP0ACLK, SAXIHP0ACLK,

    output reg MAXIGP0AWVALID, MAXIGP0WVALID, MAXIGP0ARVALID,
    input MAXIGP0AWREADY, MAXIGP0WREADY, MAXIGP0ARREADY, MAXIGP0BVALID, MAXIGP0RVALID, MAXIGP0RLAST,
    output MAXIGP0BREADY, MAXIGP0RREADY, MAXIGP0WLAST,
    output [31:0] MAXIGP0AWADDR, MAXIGP0ARADDR, MAXIGP0WDATA,
    output [11:0] MAXIGP0AWID, MAXIGP0ARID, MAXIGP0WID,
    output [3:0] MAXIGP0AWLEN, MAXIGP0ARLEN, MAXIGP0WSTRB,
    output [3:0] MAXIGP0AWCACHE, MAXIGP0ARCACHE, MAXIGP0AWQOS, MAXIGP0ARQOS,
    output [2:0] MAXIGP0AWPROT, MAXIGP0ARPROT,
    output [1:0] MAXIGP0AWSIZE, MAXIGP0ARSIZE, MAXIGP0AWBURST, MAXIGP0ARBURST,
    output [1:0] MAXIGP0AWLOCK, MAXIGP0ARLOCK,
    input [31:0] MAXIGP0RDATA,
    input [11:0] MAXIGP0BID, MAXIGP0RID,
    input [1:0] MAXIGP0BRESP, MAXIGP0RRESP,

    input SAXIHP0AWVALID, SAXIHP0WVALID, SAXIHP0ARVALID, SAXIHP0BREADY, SAXIHP0RREADY, SAXIHP0WLAST,
    output SAXIHP0AWREADY, SAXIHP0WREADY, SAXIHP0ARREADY,
    output reg SAXIHP0BVALID, SAXIHP0RVALID, SAXIHP0RLAST,
    input [63:0] SAXIHP0WDATA,
    input [31:0] SAXIHP0AWADDR, SAXIHP0ARADDR,
    input [7:0] SAXIHP0WSTRB,
    input [5:0] SAXIHP0AWID, SAXIHP0ARID, SAXIHP0WID,
    input [3:0] SAXIHP0AWLEN, SAXIHP0ARLEN, SAXIHP0AWCACHE, SAXIHP0ARCACHE, SAXIHP0AWQOS, SAXIHP0ARQOS,
    input [2:0] SAXIHP0AWPROT, SAXIHP0ARPROT,
    input [1:0] SAXIHP0AWSIZE, SAXIHP0ARSIZE, SAXIHP0AWBURST, SAXIHP0ARBURST,
    input [1:0] SAXIHP0AWLOCK, SAXIHP0ARLOCK,
    output reg [63:0] SAXIHP0RDATA,
    output reg [5:0] SAXIHP0BID, SAXIHP0RID,
    output reg [1:0] SAXIHP0BRESP, SAXIHP0RRESP
);
    import "DPI-C" function bit ddr_has(int unsigned address);
    import "DPI-C" function longint unsigned ddr_load(int unsigned address);
    import "DPI-C" function void ddr_store(int unsigned address, longint unsigned beat);

    localparam OKAY = 0, SLVERR = 2, INCR = 1;
    assign FCLKCLK = {3'b0, board.clk}, FCLKRESETN = {4{~board.reset}};

    reg [31:0] dice = 1;
    always @(posedge board.clk) dice <= dice * 1664525 + 1013904223;

    task automatic require(input bit holds);
        if (!holds) board.violations = board.violations + 1;
    endtask

    // GP0: single words, with the data some clocks after the address.
    reg asking, data_owed;
    reg [11:0] tag;
    assign MAXIGP0AWADDR = board.address, MAXIGP0ARADDR = board.address, MAXIGP0WDATA = board.word;
    assign MAXIGP0AWID = tag, MAXIGP0ARID = tag, MAXIGP0WID = tag;
    assign MAXIGP0AWLEN = 0, MAXIGP0ARLEN = 0, MAXIGP0AWSIZE = 2, MAXIGP0ARSIZE = 2;
    assign MAXIGP0AWBURST = INCR, MAXIGP0ARBURST = INCR, MAXIGP0WSTRB = 4'hF, MAXIGP0WLAST = 1;
    assign MAXIGP0BREADY = dice[31], MAXIGP0RREADY = dice[31];
    always @(posedge MAXIGP0ACLK) begin
        board.answered <= 0;
        if (MAXIGP0AWREADY) MAXIGP0AWVALID <= 0;
        if (MAXIGP0ARREADY) MAXIGP0ARVALID <= 0;
        if (MAXIGP0WREADY) MAXIGP0WVALID <= 0;
        if (data_owed && dice[30]) {data_owed, MAXIGP0WVALID} <= 2'b01;
        if (board.ask && !asking) begin
            {asking, tag} <= {1'b1, dice[27:16]};
            {MAXIGP0AWVALID, data_owed, MAXIGP0ARVALID} <= board.writing ? 3'b110 : 3'b001;
        end
        if (MAXIGP0BVALID && MAXIGP0BREADY) begin
            require(asking && board.writing && MAXIGP0BID == tag && MAXIGP0BRESP == OKAY);
            {asking, board.answered} <= 2'b01;
        end
        if (MAXIGP0RVALID && MAXIGP0RREADY) begin
            require(asking && !board.writing && MAXIGP0RID == tag && MAXIGP0RRESP == OKAY);
            require(MAXIGP0RLAST);
            {asking, board.answered, board.answer} <= {2'b01, MAXIGP0RDATA};
        end
    end

    function automatic bit is_legal(input [31:0] at, input [3:0] len, input [1:0] size, burst);
        return size == 3 && burst == INCR && at[2:0] == 0 && at[11:0] + 8 * (len + 1) <= 4096;
    endfunction

    // HP0 writes: the data reach the memory only as the answer is given.
    reg addressed, complete, aw_waited, w_waited;
    reg [31:0] write_at;
    reg [4:0] write_len, beats;
    reg [63:0] burst[16], w_offered;
    assign SAXIHP0AWREADY = !addressed && dice[29:28] == 0, SAXIHP0WREADY = !complete && dice[27:25] != 0;
    always @(posedge SAXIHP0ACLK) begin
        require(!aw_waited || (SAXIHP0AWVALID && SAXIHP0AWADDR == write_at));
        require(!w_waited || (SAXIHP0WVALID && SAXIHP0WDATA == w_offered));
        aw_waited <= SAXIHP0AWVALID && !SAXIHP0AWREADY;
        {w_waited, w_offered} <= {SAXIHP0WVALID && !SAXIHP0WREADY, SAXIHP0WDATA};
        if (SAXIHP0AWVALID && !addressed) begin
            require(is_legal(SAXIHP0AWADDR, SAXIHP0AWLEN, SAXIHP0AWSIZE, SAXIHP0AWBURST));
            {addressed, write_at, SAXIHP0BID} <= {SAXIHP0AWREADY, SAXIHP0AWADDR, SAXIHP0AWID};
            write_len <= SAXIHP0AWLEN;
        end
        if (SAXIHP0WVALID && SAXIHP0WREADY) begin
            require(SAXIHP0WSTRB == 8'hFF);
            burst[beats[3:0]] <= SAXIHP0WDATA;
            {beats, complete} <= {beats + 5'd1, SAXIHP0WLAST};
        end
        if (SAXIHP0BREADY) SAXIHP0BVALID <= 0;
        if (addressed && complete && !SAXIHP0BVALID && dice[24:21] == 0) begin
            require(beats == write_len + 1);
            for (int n = 0; n < beats; n++) ddr_store(write_at + 8 * n, burst[n]);
            SAXIHP0BRESP <= ddr_has(write_at) ? OKAY : SLVERR;
            {SAXIHP0BVALID, addressed, complete, beats} <= {1'b1, 7'b0};
        end
    end

    // HP0 reads.
    reg [31:0] read_at;
    reg [4:0] left;
    reg ar_waited;
    assign SAXIHP0ARREADY = left == 0 && !SAXIHP0RVALID && dice[20:18] == 0;
    always @(posedge SAXIHP0ACLK) begin
        require(!ar_waited || SAXIHP0ARVALID);
        ar_waited <= SAXIHP0ARVALID && !SAXIHP0ARREADY;
        if (SAXIHP0ARVALID && SAXIHP0ARREADY) begin
            require(is_legal(SAXIHP0ARADDR, SAXIHP0ARLEN, SAXIHP0ARSIZE, SAXIHP0ARBURST));
            {read_at, left, SAXIHP0RID} <= {SAXIHP0ARADDR, SAXIHP0ARLEN + 5'd1, SAXIHP0ARID};
        end
        if (SAXIHP0RREADY) SAXIHP0RVALID <= 0;
        if (left != 0 && (!SAXIHP0RVALID || SAXIHP0RREADY) && dice[17:16] != 0) begin
            SAXIHP0RDATA <= ddr_load(read_at);
            SAXIHP0RRESP <= ddr_has(read_at) ? OKAY : SLVERR;
            {SAXIHP0RVALID, SAXIHP0RLAST} <= {1'b1, left == 1};
            {read_at, left} <= {read_at + 32'd8, left - 5'd1};
        end
    end
endmodule
