"""One folder a chip, each registered through the `nefil.chips` entry point."""
