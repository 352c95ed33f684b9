"""Ways out of a run while it goes on, beside the run folder."""
