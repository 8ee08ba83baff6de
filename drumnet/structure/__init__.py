"""The chart of a take: its pattern, style, fills and sections, from its hits, its beats and its sound."""
