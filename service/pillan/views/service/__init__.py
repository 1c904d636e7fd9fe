"""The state of the service: its lag, workers, tokens and metrics."""
