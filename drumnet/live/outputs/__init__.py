"""Where events and sound go as they come: MIDI, OSC, a speaker or an audio file."""
