"""Polling the jobs, and the threads that run them."""
