"""What kind of event it is.

Frequency index, LP or VT: `frequency_index` and `line_fit`. Regional earthquakes: `s_minus_p` and
`distant`. Signals that electronics make: `glitch` and `junk`.
"""
