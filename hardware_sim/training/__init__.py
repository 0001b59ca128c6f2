"""Exercises for a crew: what the trainee can do, what it costs, and how it is scored."""
