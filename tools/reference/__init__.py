"""The three pages of docs/reference/. Each module's `blocks` yields a page's paragraphs."""
