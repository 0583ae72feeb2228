"""Where a run may stand: a polytope, a shape within one, or the rows of a table."""
