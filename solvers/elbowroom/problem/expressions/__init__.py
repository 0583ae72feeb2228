"""The expression language, and the forms in which it is computed."""
