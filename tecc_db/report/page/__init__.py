"""The self-contained HTML page, with its markup, style and scripts."""
