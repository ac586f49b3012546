"""Recordings saved as text, by any program."""
