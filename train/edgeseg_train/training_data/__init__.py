"""Turns recordings into augmented batches, conditioned as the stream conditions them."""
