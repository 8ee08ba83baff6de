import torch

from drumnet.structure.distances import Matrices


def test_blocks_and_stripes_are_the_means_that_they_stand_for():
    distances = torch.rand(2, 20, 20, generator=torch.Generator().manual_seed(0))
    matrices = Matrices(distances)
    block, stripe = matrices.block(*torch.tensor([-3, 5, 9, 17])), matrices.stripe(*torch.tensor([2, 11, 7]))
    torch.testing.assert_close(block, distances[:, :5, 9:17].mean((1, 2)))
    torch.testing.assert_close(stripe, distances[:, 2:9, 11:18].diagonal(dim1=1, dim2=2).mean(1))


def test_novelty_peaks_at_the_corner_between_two_blocks():
    parts = (torch.arange(30) >= 12).float()
    novelty = Matrices((parts[:, None] - parts).abs()[None]).novelty(4)[:, 0]
    assert (novelty.argmax(), novelty.max(), novelty[:8].abs().max()) == (12, 2, 0)


def test_stripes_end_where_the_same_chords_come_in_another_order():
    chords = torch.tensor([0, 1, 2, 3] * 8 + [0, 2, 1, 3] * 8)
    matrices = Matrices((chords[:, None] != chords).float()[None])
    assert matrices.novelty(8)[32, 0] == 0
    assert abs(matrices.stripe_ends(8)[:, 0].argmax() - 32) <= 1
