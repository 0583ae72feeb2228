"""Criteria of the distances between runs, or from the region to the runs."""
