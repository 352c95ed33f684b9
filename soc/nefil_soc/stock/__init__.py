"""The SoC under LiteX's own simulation runner, the one behind ``litex_sim``."""
