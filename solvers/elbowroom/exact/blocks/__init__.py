"""Searches in blocks: their starts, their annealing, and one that can call Python."""
