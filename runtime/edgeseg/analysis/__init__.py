"""What is made of whole recordings: measurements, average beats and ICA cleaning."""
