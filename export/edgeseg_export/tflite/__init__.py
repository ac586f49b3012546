"""TFLite: converting to it, reading it back, and packaging it for TensorFlow Lite Micro."""
