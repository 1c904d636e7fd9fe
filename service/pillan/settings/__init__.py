"""What pillan.toml and the environment may say, and how they are read."""
