"""What all compiled code shares: vectors, random numbers, expressions and dispatch."""
