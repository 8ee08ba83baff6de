"""Fitting the parts that chart a take, on synthetic songs."""
