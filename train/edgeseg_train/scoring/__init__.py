"""Scores a model through the real pipeline, by the rules in docs/accuracy.md."""
