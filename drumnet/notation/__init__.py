"""From hits and beats to a drum part: bars, each hit's place in them, and how a drummer would write it."""
