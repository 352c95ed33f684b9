"""The LiteX SoC, its simulation and the build cache."""
