"""The main window: its pages, its state, and the commands that act on them."""
