"""FPGA boards: clocks, pins and links."""
