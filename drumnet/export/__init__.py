"""The streaming model as C, TorchScript or ONNX, for hosts that don't have drumnet."""
