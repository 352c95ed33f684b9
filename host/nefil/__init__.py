"""Neural-recording chips, emulated."""
