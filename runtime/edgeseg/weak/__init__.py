"""Finds a heart that is too weak to be seen beat by beat, from a long stretch of all the channels."""
