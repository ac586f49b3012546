"""Exports a shipped model from its int8 files, with no converter and no torch."""
