"""Sharing the service's assignments among worker processes, each under a lease."""
