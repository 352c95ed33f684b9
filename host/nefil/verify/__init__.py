"""Audits what another system recorded from an emulated chip. All values are in the chip's steps."""
