"""PhysioNet's WFDB records. They are read here, as importing `wfdb` takes longer than analysing one."""
