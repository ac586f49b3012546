"""Labelled recordings on disk: where they are, how they are split and what their labels mean."""
