"""A timing trainer for acoustic drummers, after Hannant."""
