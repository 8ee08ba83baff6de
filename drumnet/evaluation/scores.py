"""The field's standard scores, by mir_eval."""

import warnings

import numpy as np

_HIT_WINDOW_SECONDS = 0.05


class HitScore:
    """The F-measure within 50 ms, with strokes summed over all that is added."""

    def __init__(self) -> None:
        self.matched = 0
        self.total = 0

    def add(self, played: np.ndarray, found: np.ndarray) -> None:
        """Count one drum of one take, from the times that were played and found."""
        import mir_eval

        self.matched += len(mir_eval.util.match_events(played, found, _HIT_WINDOW_SECONDS))
        self.total += len(played) + len(found)

    @property
    def f_measure(self) -> float:
        return 2 * self.matched / max(self.total, 1)


def beat_scores(played: np.ndarray, found: np.ndarray) -> dict[str, float]:
    """``beat_f``, ``cmlt`` and ``amlt`` of one take's beat times, with its first five seconds left out."""
    import mir_eval

    played, found = mir_eval.beat.trim_beats(played), mir_eval.beat.trim_beats(found)
    with warnings.catch_warnings(action="ignore"):  # it warns of empty lists, and rightly scores them 0
        _, cmlt, _, amlt = mir_eval.beat.continuity(played, found)
        return {
            "beat_f": float(mir_eval.beat.f_measure(played, found)),
            "cmlt": float(cmlt),
            "amlt": float(amlt),
        }
