"""What was found: the verdict, the run sheet, the diagnostics and the history."""
