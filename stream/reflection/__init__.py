"""What the reflection stages share: the plan for a line, and the sections made by it."""
