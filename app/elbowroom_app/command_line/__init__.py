"""What each terminal command does, and prints. It loads no Qt."""
