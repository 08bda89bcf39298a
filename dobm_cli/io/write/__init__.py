"""Records, simulated paths and saved fits, and where they go."""
