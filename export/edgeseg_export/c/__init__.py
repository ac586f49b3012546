"""Plain C from an int8 TFLite graph. Needs neither torch nor an interpreter."""
