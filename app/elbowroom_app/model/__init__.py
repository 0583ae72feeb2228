"""What the window works on, as plain values and functions. It knows no Qt."""
