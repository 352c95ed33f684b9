"""A scenario's ``[[fault]]`` tables: their keys, their registers and their truth."""

from nefil.faults.keys import fault_table, parse_faults
from nefil.faults.registers import add_faults, shown_channels

__all__ = ["add_faults", "fault_table", "parse_faults", "shown_channels"]
