"""A run's ``truth/`` folder: what was injected."""

from nefil.truth.writer import TruthWriter

__all__ = ["TruthWriter"]
