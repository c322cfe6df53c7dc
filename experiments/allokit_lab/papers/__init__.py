"""One module per paper: cases, then data frames, then tables, plots and claims."""
