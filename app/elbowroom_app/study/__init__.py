"""The Study view: set up a study, run it, and read its table and plots."""
