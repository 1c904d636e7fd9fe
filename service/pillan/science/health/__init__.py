"""What is wrong with a channel: its samples, its noise and its clock."""
