"""A module for each command, with its ``SUMMARY`` and ``add_arguments``. They import nothing heavy.

The command itself is the ``run`` of the module with the same name in :mod:`drumnet.cli`.
"""
