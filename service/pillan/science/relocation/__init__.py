"""Double-difference relocation."""
