"""What `edgeseg analyze` does: whole recordings in, files of events out, on one core or many."""
