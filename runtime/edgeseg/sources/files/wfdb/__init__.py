"""PhysioNet's WFDB records. They are read here, since `wfdb` is large, and slow to import."""
