"""From frames to hits."""
