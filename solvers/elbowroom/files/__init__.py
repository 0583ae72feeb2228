"""Problem files and run sheets, in and out."""
