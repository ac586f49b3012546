"""What is measured of whole recordings: intervals, their variability and average beats."""
