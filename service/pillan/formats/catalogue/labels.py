"""The classes for which observatories' labels stand."""

import re
from collections.abc import Container, Iterable
from functools import lru_cache

from pillan.formats.table import fold
from pillan.formats.textfile import quoted
from pillan.model.classes import EventClass
from pillan.model.errors import InputError

NO_LABEL = "*"
"""Stands in `--label` for the events that have none."""

LABELS = {
    EventClass.LP: "lp, lf, vlp, lv, dlp, lpd, to, tornillo, b, b type, type b, long period,"
    "low frequency, very long period, deep long period, deep lp, deep low frequency,"
    "largo periodo, periodo largo, muy largo periodo, baja frecuencia",
    EventClass.VT: "vt, vd, dvt, vta, vtb, va, hf, a, a type, type a, le, eq, local, earthquake,"
    "local earthquake, volcano tectonic, volcanic tectonic, distal vt, vt distal, high frequency,"
    "volcano tectonico, vulcano tectonico, volcanotectonico distal, alta frecuencia, sismo",
    EventClass.HYBRID: "hybrid, hy, hb, hyb, hib, mp, hibrido, multiphase, mixed frequency",
    EventClass.TREMOR: "tremor, tr, tre, trem, harmonic tremor, spasmodic tremor,"
    "tremor armonico, tremor espasmodico",
    EventClass.ROCKFALL: "rockfall, av, rf, su, avalanche, snow avalanche, debris avalanche,"
    "landslide, rockslide, slide, lahar, pyroclastic flow, surface, avalancha, derrumbe,"
    "deslizamiento, caida de rocas",
    EventClass.ICEQUAKE: "icequake, ic, iq, ice, glacier, glacial, glacierquake, hielo, glaciar,"
    "criosismo, sismo de hielo",
    EventClass.EXPLOSION: "explosion, ex, exp, px, qb, blast, quarry, quarry blast, eruption,"
    "probable explosion, probable blast, mining explosion, chemical explosion, tronadura,"
    "controlled explosion, experimental explosion, industrial explosion, accidental explosion,"
    "nuclear explosion, erupcion",
    EventClass.REGIONAL: "regional, tc, re, reg, rg, ts, tl, tele, teleseism, teleseismic,"
    "tectonic, distant, tectonico, telesismo, outside of network interest",
    EventClass.NOISE: "noise, no, ns, ruido, false, false trigger, glitch, calibration, sn, th,"
    "sonic boom, sonic blast, thunder, acoustic noise, not existing",
    EventClass.UNKNOWN: "unknown, uk, unk, ot, other, otro, desconocido, not reported, not set,"
    "unclassified, sin clasificar, indeterminado",
}
SUBCLASS_LETTERS = {
    "t": EventClass.VT,
    "l": EventClass.LP,
    "h": EventClass.HYBRID,
    "r": EventClass.ROCKFALL,
    "e": EventClass.ROCKFALL,  # a rockfall with a long-period onset
    "n": EventClass.NOISE,
    "u": EventClass.UNKNOWN,
}
"""SEISAN's volcanic subclasses, as Montserrat uses them. Elsewhere L is local and R regional."""

_FILLER = re.compile(r"\b(?:events?|eventos?|volcanic|volcanico|earthquakes?|sismos?|de|tipo)\b")


def key_of(label: str) -> str:
    """Return a label without its case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]", "", fold(label)) or label.strip()


_CLASSES = {key_of(label): kind for kind, labels in LABELS.items() for label in labels.split(",")}


@lru_cache(maxsize=1024)
def class_of(label: str) -> EventClass | None:
    """Return the class for which a label stands, or None if the label is not a known one."""
    bare = _FILLER.sub("", fold(label).replace("_", " "))
    return _CLASSES.get(key_of(label)) or _CLASSES.get(key_of(bare))


def are_subclasses(labels: Container[str]) -> bool:
    """Tell whether a table's labels are `SUBCLASS_LETTERS`: it has three of the four main ones."""
    return sum(letter in labels for letter in "tlhr") >= 3


def parse_labels(pairs: Iterable[str]) -> dict[str, EventClass]:
    """Read the values of `--label`, each LABEL=CLASS."""
    classes = {kind.lower(): kind for kind in EventClass}
    mapping = {}
    for pair in pairs:
        label, _, name = pair.rpartition("=")
        if not label.strip() or name.strip().lower() not in classes:
            raise InputError(
                f"--label {quoted(pair)} must be LABEL=CLASS, where the class is one of "
                f"{', '.join(EventClass)}."
            )
        mapping[label.strip()] = classes[name.strip().lower()]
    return mapping
