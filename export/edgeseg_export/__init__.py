"""Turns checkpoints into ONNX, TFLite and C. Used through `edgeseg export`."""
