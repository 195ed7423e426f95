"""Numbers as text, text made safe for LaTeX, HTML and Markdown, and CSV as people save it."""
