"""The C runtime, reference firmware and its host. Used through `edgeseg firmware`."""
