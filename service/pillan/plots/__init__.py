"""The one style of every figure: colours, labels, panels, axes of time, keys and files.

Bulletins are drawn in a thread of the live service, so drawing uses neither pyplot nor any other
global state of Matplotlib's, and no text is parsed as mathematics.
"""
