"""Davies's rhythmic accompanist (chapter 6 of his thesis), in real time."""
