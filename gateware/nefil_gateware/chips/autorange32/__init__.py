"""The 32-channel ECoG front end with a DC servo and an auto-ranging loop."""
