"""Packets to and from rings in the memory of a processor beside the fabric."""
