"""What a live command listens to: a microphone, a MIDI kit, a file or a pipe."""
