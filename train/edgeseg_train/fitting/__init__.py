"""Fits the weights with which the decoder judges a trained segmenter's beats, P waves and quality."""
