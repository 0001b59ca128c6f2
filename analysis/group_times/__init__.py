"""Group times: envelope peaks of each trace (`arrivals`), the wave to follow (`gate`) and the choice (`picking`)."""
