"""Datasets, architectures, training and scoring for edgeseg. Used through the `edgeseg` command."""
