"""Labelled recordings: how a dataset is laid out, what its labels mean, and which are held out."""
