"""The software twin of the gateware's shared cores."""
