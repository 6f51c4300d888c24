"""Digital calibration certificates: writing ours, and reading those of other laboratories."""
