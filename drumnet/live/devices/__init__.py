"""Audio devices and MIDI ports: finding them, and opening them."""
