"""Map files: outlines are read from them, and runs are written to them."""
