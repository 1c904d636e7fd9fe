"""The numerical kernels of the matched filter."""
