"""Learning from results: the fits, the best settings, and the next stage."""
