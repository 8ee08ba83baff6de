"""The C library through ctypes, as an example of a binding. The tests and benchmarks use it."""

import ctypes
from ctypes import c_char_p, c_double, c_float, c_int, c_size_t, c_void_p
from itertools import count, takewhile
from os import PathLike
from weakref import finalize

import numpy as np

_SIGNATURES = {
    "create": (c_void_p, c_int),
    "destroy": (None, c_void_p),
    "reset": (None, c_void_p),
    "process": (c_size_t, c_void_p, c_void_p, c_size_t, c_void_p, c_size_t),
    "flush": (c_size_t, c_void_p, c_void_p, c_size_t),
    "set_sensitivity": (None, c_void_p, c_int, c_float),
    "set_gate": (None, c_void_p, c_float),
    "set_tempo_range": (None, c_void_p, c_float, c_float),
    "drum_name": (c_char_p, c_int),
    "time_signature": (c_char_p, c_void_p),
    "delay_seconds": (c_double, c_void_p),
    "dropped_events": (c_size_t, c_void_p),
    "version": (c_char_p,),
}


class NativeStream:
    """One stream of a shared library. Events are ``[events, 6]``, at most ``capacity`` from a call."""

    def __init__(self, path: str | PathLike[str], sample_rate: int, capacity: int = 1 << 14) -> None:
        self.library = ctypes.CDLL(str(path))
        for name, (result, *arguments) in _SIGNATURES.items():
            function = getattr(self.library, f"drumnet_{name}")
            function.restype, function.argtypes = result, arguments
        self.handle = self.library.drumnet_create(sample_rate)
        if not self.handle:
            raise ValueError(f"there is no stream at {sample_rate} Hz")
        finalize(self, self.library.drumnet_destroy, self.handle)
        self.drums = [name.decode() for name in takewhile(bool, map(self.library.drumnet_drum_name, count()))]
        self.events = np.empty((capacity, 6))

    def process(self, block: np.ndarray) -> np.ndarray:
        samples = np.ascontiguousarray(block, np.float32)
        return self._collected("process", samples.ctypes.data, samples.size)

    def flush(self) -> np.ndarray:
        return self._collected("flush")

    def reset(self) -> None:
        self.library.drumnet_reset(self.handle)

    def set_sensitivity(self, drum: int, amount: float) -> None:
        self.library.drumnet_set_sensitivity(self.handle, drum, amount)

    def set_gate(self, dbfs: float) -> None:
        self.library.drumnet_set_gate(self.handle, dbfs)

    def set_tempo_range(self, low: float, high: float) -> None:
        self.library.drumnet_set_tempo_range(self.handle, low, high)

    def _collected(self, name: str, *arguments: int) -> np.ndarray:
        function = getattr(self.library, f"drumnet_{name}")
        written = function(self.handle, *arguments, self.events.ctypes.data, len(self.events))
        return self.events[:written].copy()
