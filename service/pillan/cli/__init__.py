"""The command line: each module parses, calls and prints. Heavy imports wait for the call."""
