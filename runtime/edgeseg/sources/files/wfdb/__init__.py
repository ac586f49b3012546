"""PhysioNet's WFDB records. The usual ones are read here, as importing `wfdb` takes longer than analysing one."""
