"""The bulletin: a day, a week or a month in words, tables and figures, as HTML and PDF."""
