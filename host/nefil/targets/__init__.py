"""Where a scenario can run. Each target gives the same words."""
