"""Reflection imaging along a line, after Konstantaki, Draganov, Ghose and Heimovaara (2015)."""
