"""Compiled code: how it is declared, linked and kept, and what all kernels share."""
