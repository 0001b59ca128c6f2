"""Where to put geophones and shots: before the survey (`layouts`, `preview`) and during it (`next_shot`)."""
