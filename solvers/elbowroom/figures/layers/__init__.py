"""What a view shows: the runs, the region, a privacy rule, and what varies over it."""
