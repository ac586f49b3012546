"""What takes many channels together: cleaning by independent components."""
