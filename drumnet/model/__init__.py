"""The stages chained, saved and loaded."""
