"""What is certain of every point of a box, and the branch and bound that uses it."""
