"""Performances, kits, rendering and augmentation."""
