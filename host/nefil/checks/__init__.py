"""Checks of a recording against theory, made from its samples alone."""

from nefil.checks.expectation import Check, Expectation, ExpectedTone
from nefil.checks.physical import physical_checks, unjudged
from nefil.checks.summary import Summary

__all__ = ["Check", "Expectation", "ExpectedTone", "Summary", "physical_checks", "unjudged"]
