"""One folder a chip."""
