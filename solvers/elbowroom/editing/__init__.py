"""What an editor of problems and designs asks between searches. It knows no window."""
