"""A design as Verilog that Verilator turns into few instructions.

Given LiteX's Verilog, Verilator works out every combinational signal on every clock, stores it, and
masks and sign-extends at each step. Here a clock domain is one procedure on machine words, and a
value is worked out only under the conditions that use it. Registers, memories and ports take the
same values on the same clocks.

Migen ─► assignments ─► netlist of values ─► schedule and order ─► words, procedure and module
"""
