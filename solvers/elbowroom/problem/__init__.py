"""The problem: what the user states, its validation, and the numeric forms derived from it."""
