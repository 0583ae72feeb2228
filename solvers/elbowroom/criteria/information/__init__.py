"""D, A and I: plain, in blocks, over a prior, and for a focus."""
