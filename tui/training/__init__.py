"""`groundroll train`: an exercise on the real pipeline, in the real dashboard."""
