"""The stages, found by `stream.pipeline`. Every command loads these modules, so they import their science late."""
