"""The colours of every figure and bulletin."""

from pillan.model.classes import EventClass

INK, GREY, FAINT, RULE, PAPER = "#1f4e79", "#5f6670", "#9a9a9a", "#c9ced4", "#f3f5f7"
# Okabe and Ito's, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
SKY, PURPLE = "#56b4e9", "#cc79a7"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, "#000000", "#999999")
CLASS_STYLES = {
    EventClass.LP: (VERMILION, "o"),
    EventClass.VT: (BLUE, "s"),
    EventClass.HYBRID: (PURPLE, "D"),
    EventClass.ROCKFALL: (ORANGE, "v"),
    EventClass.ICEQUAKE: (SKY, "P"),
    EventClass.EXPLOSION: ("#000000", "X"),
    EventClass.TREMOR: ("#8c6d31", "^"),
    EventClass.REGIONAL: (GREY, "*"),
    EventClass.NOISE: (FAINT, "."),
    EventClass.UNKNOWN: (GREEN, "h"),
}
UNRECORDED, HIGHLIGHT, BAND, PALE = "#e4e4e4", "#d5efe3", "#f8dfb5", "#a9c4de"
UNREST, UNTOLD = "#e3d5ee", "#ece4f4"
