import numpy as np
import onnxruntime
import pytest
import torch

from drumnet.inference.onnx_fourier import real_spectra


class Spectra(torch.nn.Module):
    def forward(self, signals):
        return torch.view_as_real(torch.fft.rfft(signals))


@pytest.mark.parametrize("shape", [(1, 1, 2048), (2, 3, 256), (3, 45), (2, 7)])
def test_the_products_give_numpys_transform(shape):
    signals = torch.randn(shape, generator=torch.Generator().manual_seed(0))
    table = {torch.ops.aten._fft_r2c.default: real_spectra}
    model = torch.onnx.export(Spectra().eval(), (signals,), custom_translation_table=table, verbose=False)
    assert "DFT" not in {node.op_type for node in model.model_proto.graph.node}
    session = onnxruntime.InferenceSession(model.model_proto.SerializeToString())
    (found,) = session.run(None, {"signals": signals.numpy()})
    np.testing.assert_allclose(found @ [1, 1j], np.fft.rfft(signals.double().numpy()), atol=1e-4)
