"""Where samples come from: files, serial ports and the simulator."""
