"""The finite set of points that get weights, and the limits on those."""
