"""What takes many channels together: cleaning, the sensors' layout, and what the field shows."""
