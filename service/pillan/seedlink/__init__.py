"""A SeedLink client, and a server that replays recorded data."""
