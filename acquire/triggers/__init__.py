"""Finding shots in continuous data, and cutting them out."""
