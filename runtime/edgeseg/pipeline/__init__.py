"""The pure middle of edgeseg: blocks of samples in, events out, no I/O and no clock."""
