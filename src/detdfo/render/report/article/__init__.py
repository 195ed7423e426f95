"""A study's own article, from a Markdown template. docs/article.md is the author's guide."""
