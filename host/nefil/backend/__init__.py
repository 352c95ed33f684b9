"""A user's own Verilog in place of a chip's back-end."""

from nefil.backend.trial import Trial

__all__ = ["Trial"]
