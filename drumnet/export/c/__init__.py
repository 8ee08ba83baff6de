"""The streaming model as C: the step is recorded as loops, which are optimised and written out.

``runtime/`` has what is written by hand: the kernels that the loops call, and the stream around the step.
"""
