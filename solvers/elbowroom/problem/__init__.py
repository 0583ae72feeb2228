"""What the user states, and how each part is read and checked."""
