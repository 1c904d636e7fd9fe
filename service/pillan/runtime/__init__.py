"""The running service: its roles, the workers that share them, the scheduler and the jobs' list."""
