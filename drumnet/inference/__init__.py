"""Files, streams and exports, all on the same stages."""
