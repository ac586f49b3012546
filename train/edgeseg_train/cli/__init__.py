"""The `train`, `evaluate`, `tune` and `data` commands. Heavy libraries load only when one runs."""
