"""What every figure stands on: colours, and axes of time."""
