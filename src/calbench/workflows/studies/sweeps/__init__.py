"""The studies of Barashkova (2006, 4.3) over stored AC-DC sweeps. Each run counts as one day."""
