"""Made-up ground, sources, faults, instruments and crews."""
