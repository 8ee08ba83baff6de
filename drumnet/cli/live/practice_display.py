"""What the terminal shows during practice."""

import math
from collections.abc import Sequence

from rich.text import Text

from drumnet.cli.live.display import COLOURS, WIDTH, Display
from drumnet.events import Beat
from drumnet.live.practice.coach import HELD, Coach
from drumnet.live.practice.comparison import Comparison
from drumnet.live.pulse import period_of
from drumnet.live.sources.source import Source
from drumnet.vocabulary import Drum

#: The half-widths of the gauges: of a drum's offset in seconds, and of the tempo's error as a share.
_OFFSET_REACH, _TEMPO_REACH = 0.04, 0.06


class PracticeDisplay(Display):
    """Whether the drummer rushes or drags, and how tight each drum is."""

    def __init__(
        self,
        source: Source,
        drums: Sequence[Drum],
        coach: Coach,
        has_target: bool,
        comparison: Comparison | None,
    ) -> None:
        super().__init__("practice", source, drums)
        self._coach, self._has_target, self._comparison = coach, has_target, comparison

    def _tempo(self, beat: Beat) -> float:
        return self._coach.advice.tempo or beat.tempo

    def _body(self) -> list[list[Text]]:
        advice = self._coach.advice
        line = self._label("tempo")
        if advice.tempo and advice.reference and self._beat():
            error = advice.tempo / advice.reference - 1
            word, colour = (
                ("steady", "green")
                if abs(error) <= HELD
                else ("rushing" if error > 0 else "dragging", "yellow")
            )
            line += _gauge(error / _TEMPO_REACH, 0, colour) + Text(f"  {word}", f"bold {colour}")
        else:
            line += _gauge(None, 0, "")
        aim = "target" if self._has_target else "your pulse"
        middle = f"{aim} {advice.reference:.1f}" if advice.reference else "finding your pulse"
        tempo = [line, self._scale("slow", middle, "fast")]

        timing = []
        for drum in self._drums:
            line = self._label(drum.name, "" if drum.name in advice.drums else "dim")
            if spread := advice.drums.get(drum.name):
                line += _gauge(
                    spread.mean / _OFFSET_REACH, spread.deviation / _OFFSET_REACH, COLOURS.get(drum.role, "")
                )
                line.append(f"  {round(1000 * spread.mean):+3} ms").append(
                    f" ± {1000 * spread.deviation:.0f}", "dim"
                )
            else:
                line += _gauge(None, 0, "")
            timing.append(line)
        return [tempo, [*timing, self._scale("early", "", "late")], self._methods()]

    def _methods(self) -> list[Text]:
        line = self._label("methods")
        for name, beats in self._comparison.beats.items() if self._comparison else ():
            is_fresh = beats and self._now() - beats[-1].time < 2 * period_of(beats[-1]) + 0.5
            line.append(f"{name} ", "dim").append(f"{beats[-1].tempo:<5.0f}" if is_fresh else "–    ")
        return [line] if self._comparison else []

    def _scale(self, left: str, middle: str, right: str) -> Text:
        return self._label("") + Text(f"{left:5}{middle:^{WIDTH - 10}}{right:>5}", "dim")


def _gauge(value: float | None, reach: float, colour: str) -> Text:
    """A dot from -1 to 1 around a middle mark, on a bar that extends ``reach`` to each side of it."""
    half, gauge = WIDTH // 2, Text()
    dot = math.nan if value is None else round(min(max(value, -1), 1) * half)
    for cell in range(-half, half + 1):
        if abs(cell - dot) <= round(reach * half):
            gauge.append("●" if cell == dot else "━", colour)
        else:
            gauge.append("─" if cell else "┼", "dim")
    return gauge
