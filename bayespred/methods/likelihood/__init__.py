"""Methods that maximize the likelihood of the data together with a candidate future."""
