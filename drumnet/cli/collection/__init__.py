"""``drumnet analyze`` over many inputs: find and name the takes, share them out, and keep their results."""
