"""Intan's RHD2132 and RHD2164, at their pins."""
