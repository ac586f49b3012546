"""Beat and rhythm classification. Nothing here is imported unless it is asked for."""
