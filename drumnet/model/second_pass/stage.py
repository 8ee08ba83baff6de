"""The second pass as a stage, which judges the candidates of whole takes in overlapping windows."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from drumnet.model.drums.transcriber import Transcriber
from drumnet.model.second_pass.features import BANDS, LAG_FRAMES, Spectrogram, find_candidates
from drumnet.model.second_pass.network import Judgement, OnsetTransformer
from drumnet.model.targets import arguments_of
from drumnet.model.ties import digest_of

#: Candidates attend to one another within a window. Those in its margins are judged in its neighbours.
WINDOW_FRAMES, _MARGIN_FRAMES = 1024, 48


class SecondPassState(NamedTuple):
    """The last samples and magnitudes, the count of frames so far, and the next window's first frame."""

    samples: tuple[Tensor, Tensor]
    magnitudes: Tensor
    frames: int
    start: int


class SecondPass(nn.Module):
    """Judges each peak of the onset function by its ring, and against the others around it.

    Args:
        channels: of the first convolution.
        width, layers: of the transformer. The width is a multiple of 4.
        templates: whether NMF with templates of the take's own drums informs the later layers.

    Example:
        >>> stage, audio = drumnet.load().second_pass, torch.randn(1, 512 * 200)
        >>> ((takes, judgement),), _ = stage(audio, stage.initial_state(1), torch.tensor([200]), is_last=True)
    """

    transcriber_digest: Tensor

    def __init__(
        self, *, channels: int = 64, width: int = 160, layers: int = 4, templates: bool = True
    ) -> None:
        super().__init__()
        self.arguments: dict[str, object] = arguments_of(locals())
        self.spectrogram = Spectrogram()
        self.network = OnsetTransformer(channels, width, layers, templates)
        self.register_buffer("transcriber_digest", torch.zeros(32, dtype=torch.uint8))

    def tie_to(self, transcriber: Transcriber) -> None:
        """Revise this transcriber's hits and no other's, since another may know what this stage doesn't."""
        self.transcriber_digest.copy_(_digest(transcriber))

    def is_tied_to(self, transcriber: Transcriber) -> bool:
        """False once its weights, thresholds or drums have changed."""
        return self.transcriber_digest.cpu().equal(_digest(transcriber))

    def initial_state(self, batch: int) -> SecondPassState:
        samples = self.spectrogram.initial_state(batch)
        return SecondPassState(samples, samples[0].new_zeros(batch, 0, BANDS), 0, 0)

    def forward(
        self, audio: Tensor, state: SecondPassState, lengths: Tensor, is_last: bool
    ) -> tuple[list[tuple[Tensor, Judgement]], SecondPassState]:
        """Judge each window that ``[batch, frames * HOP_SAMPLES]`` more of audio completes.

        Args:
            lengths: each take's frames, ``[batch]``. For a take that goes on, at least those given so far.
            is_last: whether all takes have ended.

        Returns:
            For each window, the takes of its candidates and their judgement, whose offsets count from the
            take's start; and the new state.
        """
        fresh, samples = self.spectrogram(audio, state.samples)
        magnitudes, frames = torch.cat([state.magnitudes, fresh], dim=1), state.frames + fresh.shape[1]
        windows, start = [], state.start
        while start + WINDOW_FRAMES < frames or (is_last and start + _MARGIN_FRAMES * bool(start) < frames):
            windows.append(self._judge(magnitudes, frames, start, lengths[:, None]))
            start += WINDOW_FRAMES - 2 * _MARGIN_FRAMES
        return windows, SecondPassState(samples, magnitudes[:, -2 * WINDOW_FRAMES :], frames, start)

    def _judge(self, magnitudes: Tensor, end: int, start: int, lengths: Tensor) -> tuple[Tensor, Judgement]:
        """A take's last window moves back until it is full."""
        first, last = start + _MARGIN_FRAMES * bool(start), start + WINDOW_FRAMES - _MARGIN_FRAMES
        frames = (lengths - WINDOW_FRAMES).clamp(0, start) + torch.arange(WINDOW_FRAMES).to(lengths)
        rows = (frames - end).clamp(-magnitudes.shape[1], -1)
        window = magnitudes[torch.arange(len(rows), device=rows.device)[:, None], rows]
        candidates = find_candidates(window * ((frames < lengths) & (first < lengths))[..., None])
        judgement, places = self.network(candidates), frames[candidates.passages, candidates.frames]
        judgement = judgement._replace(offsets=places[:, None].double() - LAG_FRAMES + judgement.offsets)
        kept = ((places >= first) & (places < last)).nonzero()[:, 0]
        return candidates.passages[kept], Judgement(*(field[kept] for field in judgement))


def _digest(transcriber: Transcriber) -> Tensor:
    settings = [transcriber.arguments.get(name) for name in ("_target_", "sure", "likely", "biases")]
    return digest_of(transcriber, [transcriber.names, *settings])
