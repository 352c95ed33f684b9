"""The 16-channel chopped front end with a digital offset filter and LMS calibration."""
