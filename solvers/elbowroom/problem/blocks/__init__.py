"""Blocks in layers: their numbers, how they are read, and what they can be combined with."""
