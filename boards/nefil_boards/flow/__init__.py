"""From a SoC to a bitstream with Yosys and nextpnr."""
