"""What is wrong with a channel: its `samples`, its `noise`, `clipping`, or its `clock`."""
