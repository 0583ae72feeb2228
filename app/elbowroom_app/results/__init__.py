"""The right of the window: the verdict, the runs, their diagnostics and the history."""
