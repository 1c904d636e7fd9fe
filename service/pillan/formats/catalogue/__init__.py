"""Other people's earthquake catalogues: tables, QuakeML, Nordic, hypoDD and Snuffler files."""

from pillan.formats.catalogue.labels import class_of, parse_labels
from pillan.formats.catalogue.reader import Catalogue, read_catalogue

__all__ = ["Catalogue", "class_of", "parse_labels", "read_catalogue"]
