"""Arrays with algebraic structure, in coded levels. They know nothing of a problem."""
