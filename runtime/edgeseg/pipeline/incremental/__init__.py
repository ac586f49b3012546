"""The steps that differ for an incremental model, which sees each sample once and never looks ahead."""
