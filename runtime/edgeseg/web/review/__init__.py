"""The editor of `edgeseg review`."""
