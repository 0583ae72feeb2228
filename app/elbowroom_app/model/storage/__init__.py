"""A project as a file, and its problem as a file or as Python."""
