"""A user's own Verilog in place of a chip's back-end."""
