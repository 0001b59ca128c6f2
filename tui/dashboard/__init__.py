"""The dashboard: a client of a survey, which shows its results and sends the operator's decisions."""
