"""The drivers that come with Groundroll. `acquire.driver` is their interface."""
