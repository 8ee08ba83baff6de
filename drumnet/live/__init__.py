"""Playing along: sources, the loop that hears them, and what is done with the events as they come."""
