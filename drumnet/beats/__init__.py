"""From hits to beats."""
