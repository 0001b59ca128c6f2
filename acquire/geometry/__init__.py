"""Positions from tables, SPS files and options, and how they are applied to a record."""
