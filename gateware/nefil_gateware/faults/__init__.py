"""Faults at known times: an optional part of a build."""
