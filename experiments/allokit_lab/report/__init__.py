"""Tables, plots and claims as Markdown, LaTeX and HTML."""
