"""Synthesizable Migen. Modules named `spec` or `tables` hold facts and import no HDL."""
