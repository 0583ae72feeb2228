"""A user's tables, and the numbers, units and categories in their cells."""
