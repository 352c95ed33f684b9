"""From a chip's words to packets, and from the host's packets to the SoC."""
