"""The command line's exit statuses."""

DONE = 0
BAD_INPUT = 2
NOT_FOUND = 3
INTERRUPTED = 130
