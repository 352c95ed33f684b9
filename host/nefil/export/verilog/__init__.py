"""Migen as Verilog-2001 that people can read, and that a linter has nothing to say about.

LiteX's printer leaves widths to Verilog's rules, and makes ``always @(*)`` blocks that an
event-driven simulator may never start. This one states every width and uses ``assign``.
"""
