"""A run's report: one HTML page that needs no other file, no network and no scripts."""

from nefil.report.page import write_report

__all__ = ["write_report"]
