"""Results as files, with a writer for each format."""

#: What ``--format`` calls each format, and what follows a take's name in its files. JSON is written first.
ENDINGS = {
    "json": [".json"],
    "midi": [".mid"],
    "csv": [".csv"],
    "labels": [".hits", ".beats", ".sections", ".fills"],
    "jams": [".jams"],
    "png": [".png"],
    "clicks": [".clicks.wav"],
    "playback": [".playback.wav"],
    "musicxml": [".musicxml"],
    "pdf": [".pdf"],
}

#: The files that only a result with sections has.
CHART_ENDINGS = (".sections", ".fills")
