"""Recordings on disk: a reader for each format, and the Open Ephys writer."""

from nefil.formats.source import Source
from nefil.formats.table import open_source

__all__ = ["Source", "open_source"]
