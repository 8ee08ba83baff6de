# The vocabulary. `note` is General MIDI; `role` is the drum's part in a rhythm; drums of one `family` are
# easily taken for one another, and share their evidence.
kick: {note: 36, role: low}
snare: {note: 38, role: backbeat}
hihat_closed: {note: 42, role: timekeeper, family: hihat}
hihat_open: {note: 46, role: sustain, family: hihat}
tom_high: {note: 48, role: tom, family: tom}
tom_low: {note: 43, role: tom, family: tom}
ride: {note: 51, role: sustain, family: cymbal}
crash: {note: 49, role: accent, family: cymbal}
