"""A virtual board on a pseudo-terminal, for trying `--port` without hardware."""
