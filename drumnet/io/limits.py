"""The most that an input may hold. Each limit lies well above real use; docs/formats.md lists them."""

MAX_SECONDS = 24 * 3600
MAX_TEXT_BYTES = 64 << 20
MAX_LINE_CHARACTERS = 10_000
MAX_LABEL_ROWS = 1_000_000
