"""The 512-channel sigma-delta array of Papadopoulou et al., Sensors, 2024."""
