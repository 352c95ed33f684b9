// An SPI master for an exported RHD2132 or RHD2164, from the data sheets' timing alone. Each word
// starts at a random moment, and has every interval at its limit: SCLK is 24 MHz.
//
// commands.hex has a line a word: its SCLKs in two hex digits, then the command in four.
// It prints each word's replies, and all that nefil's own capture gives.

`timescale 1ns / 1ps

module master;
    parameter CHIPS = 1, DDR = 0, CLOCK_NS = 37.037;
    localparam HALF = 20.8, SETUP = 10.4, VALID = 12.0, CS_HIGH = 154.0, CYCLE = 950.0;

    reg clk = 0, cs_n = 1, sclk = 0, mosi = 0;
    always #(CLOCK_NS / 2) clk = ~clk;

    wire [CHIPS-1:0] miso;
    wire started, miso_enable, auxout, auxout_enable, words_valid;
    wire [31:0] words_data, words_frame;
    `CHIP chip (
        .clk(clk), .run(1'b1), .outside_cs_n(cs_n), .outside_sclk(sclk), .outside_mosi(mosi),
        .cs_n(), .sclk(), .mosi(), .miso(miso), .miso_enable(miso_enable), .auxout(auxout),
        .auxout_enable(auxout_enable), .started(started), .frames(), .words_valid(words_valid),
        .words_data(words_data), .words_first(), .words_frame(words_frame)
    );
    always @(negedge clk) if (words_valid) $display("captured %h %h", words_frame, words_data);

    reg [23:0] commands [0:16383];
    reg [15:0] a [0:CHIPS-1], b [0:CHIPS-1];
    reg [CHIPS-1:0] early;
    reg [31:0] random;
    reg [15:0] word;
    integer words, n, k, c, clocks, unsteady = 0;

    // Half a period after an edge. MISO must hold from 12 ns on, and MOSI is right for 10.4 ns.
    task wait_half(input next_mosi);
        begin
            mosi = ~next_mosi;
            #(HALF - SETUP) mosi = next_mosi;
            #(VALID - HALF + SETUP) early = miso;
            #(HALF - VALID) if (early !== miso || !miso_enable) unsteady = unsteady + 1;
        end
    endtask

    task take(input second);
        for (c = 0; c < CHIPS; c = c + 1)
            if (second) b[c] = {b[c][14:0], miso[c]};
            else a[c] = {a[c][14:0], miso[c]};
    endtask

    initial begin
        if (!$value$plusargs("words=%d", words) || !$value$plusargs("seed=%d", random)) $fatal;
        $readmemh("commands.hex", commands, 0, words - 1);
        for (c = 0; c < CHIPS; c = c + 1) {a[c], b[c]} = 0;
        wait (started);
        for (n = 0; n < words; n = n + 1) begin
            random = random * 1664525 + 1013904223;
            // A word may follow the last after 154 ns, if the one after makes up for it.
            #(CS_HIGH + random[31:20] * 0.009 + (n % 2) * 2 * (CYCLE - CS_HIGH - 33 * HALF));
            $display("idle %b %b %b", miso_enable, auxout, auxout_enable);
            cs_n = 0;
            clocks = commands[n][23:16];
            word = commands[n][15:0];
            for (k = 0; k < clocks; k = k + 1) begin
                wait_half(word[15]);
                take(DDR);
                sclk = 1;
                word = word << 1;
                #1 mosi = ~mosi;
                #(VALID - 1) early = miso;
                #(HALF - VALID) if (early !== miso) unsteady = unsteady + 1;
                if (DDR) take(0);
                sclk = 0;
            end
            wait_half(0);
            if (DDR) take(1);
            cs_n = 1;
            for (c = 0; c < CHIPS; c = c + 1) $display("reply %h %h", a[c], b[c]);
        end
        #(600 * CLOCK_NS) $display("unsteady %h", unsteady);
        $finish;
    end
endmodule
