"""Audio, MIDI and result files."""
