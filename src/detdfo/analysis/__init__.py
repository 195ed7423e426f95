"""Statistics over stored results: data frames in, data frames out."""
