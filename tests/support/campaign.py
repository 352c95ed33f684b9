"""Seeded tests run a few seeds. ``NEFIL_FUZZ=N`` runs N times as many."""

import os


def seeds(usual):
    return range(usual * int(os.environ.get("NEFIL_FUZZ", "1")))
