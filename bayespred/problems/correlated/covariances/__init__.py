"""One file for each pattern of correlation."""
