"""A chip as stand-alone Verilog, with what it takes to use and to test it."""

from nefil.export.exporting import export

__all__ = ["export"]
