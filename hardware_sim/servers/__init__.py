"""Simulated instruments behind their real interfaces: a SeedLink server and a serial line, on loopback only."""
