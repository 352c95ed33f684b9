"""Arithmetic cores that the stimulus and the chips share."""
