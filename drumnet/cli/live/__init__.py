"""What listen, practice and accompany share."""
