"""Reads an int8 TFLite file as the layers that the C core runs. Needs NumPy alone."""
