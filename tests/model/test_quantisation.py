import torch

from drumnet.model.quantisation import dequantised, quantised


def test_a_weight_comes_back_within_half_a_step_and_then_stays_as_it_is():
    weight = torch.randn(20, 3, 50, generator=torch.manual_seed(0)) * torch.logspace(-1, 1, 20).view(-1, 1, 1)
    weight[3] = 0
    (once,) = dequantised(quantised("weight", weight)).values()
    assert ((once - weight).abs() <= weight.abs().amax((1, 2), keepdim=True) / 250).all()
    assert dequantised(quantised("weight", once))["weight"].equal(once)
