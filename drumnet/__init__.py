"""Hits, beats and bars of a drum performance, found as it is played."""
