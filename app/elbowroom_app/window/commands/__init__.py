"""A class for each family of the window's commands."""
