"""The SoC's C firmware, and the code that compiles it."""
