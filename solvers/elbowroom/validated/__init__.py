"""A statement that has passed every check: `Problem`, and the numeric form derived from it."""
