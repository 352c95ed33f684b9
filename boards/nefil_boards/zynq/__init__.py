"""The SoC in the fabric of a Zynq-7000, as a PYNQ overlay."""
