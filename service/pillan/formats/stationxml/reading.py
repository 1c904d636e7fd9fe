"""A StationXML file of any version as epochs of version 1.2, without its extensions."""

import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder

from pillan.formats import xmlfile
from pillan.formats.markup import escaped, opening
from pillan.formats.stationxml.epochs import Epoch, Response
from pillan.formats.xml_limits import MAX_RECORD_NODES, BoundedParser
from pillan.formats.xmlfile import number_in, text_in
from pillan.model.errors import InputError

_HEAD = {"Description", "Identifier", "Comment"}
_WORKED_OUT = {"DataAvailability", "TotalNumberStations", "SelectedNumberStations"}
_WORKED_OUT |= {"TotalNumberChannels", "SelectedNumberChannels"}
_GONE_SINCE_1_0 = {"StorageFormat"}
_APART = _HEAD | _WORKED_OUT | _GONE_SINCE_1_0 | {"Response"}
_SENSITIVITY = "Response/InstrumentSensitivity"
_CELLS = {
    "Network": ("Description",),
    "Station": ("Latitude", "Longitude", "Elevation", "Site/Name"),
    "Channel": (
        *("Latitude", "Longitude", "Elevation", "Depth", "Azimuth", "Dip"),
        "Sensor/Description|Sensor/Type|Sensor/Model",
        *(f"{_SENSITIVITY}/{name}" for name in ("Value", "Frequency", "InputUnits/Name")),
        "SampleRate",
    ),
}


def read_networks(path: Path) -> list[Epoch]:
    """Memory holds one channel's tree at a time, beside the text of the rest."""
    if xmlfile.root_name(path) != "FDSNStationXML":
        raise InputError(f"{path} is not StationXML.")
    reader = _Reader(path.stat().st_mtime_ns)
    for _ in xmlfile.parse_in_steps(path, reader):
        if reader.nodes_outside > MAX_RECORD_NODES:
            raise InputError(f"{path} has over {MAX_RECORD_NODES:,} elements outside its stations.")
    return reader.finished["Network"]


class _Reader(BoundedParser):
    def __init__(self, updated_ns: int) -> None:
        super().__init__({"Station"}, "utf-8")
        self.parser.CharacterDataHandler = self._text
        self.finished: dict[str, list[Epoch]] = {name: [] for name in _CELLS}
        self._updated_ns = updated_ns
        self._tree, self._open = TreeBuilder(), list[Element]()
        self._own: tuple[str, str | None] | None = None
        self._foreign_depth: int | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        super().start(tag, attributes)
        prefix, _, name = tag.rpartition(":")
        own_prefix, namespace = self._own = self._own or (prefix, attributes.get("xmlns"))
        is_foreign = prefix != own_prefix or attributes.get("xmlns", namespace) != namespace
        if is_foreign and self._foreign_depth is None:
            self._foreign_depth = self.depth
        if self._foreign_depth is None:
            kept = {key: each for key, each in attributes.items() if ":" not in key}
            kept.pop("xmlns", None)
            self._open.append(self._tree.start(name, kept))

    def _text(self, text: str) -> None:
        if self._foreign_depth is None:
            self._tree.data(text)

    def end(self, tag: str) -> None:
        depth = self.depth
        super().end(tag)
        if self._foreign_depth is not None:
            self._foreign_depth = None if depth == self._foreign_depth else self._foreign_depth
            return
        element = self._tree.end(self._open.pop().tag)
        if (element.tag, depth) in (("Network", 2), ("Station", 3), ("Channel", 4)):
            below = {"Network": "Station", "Station": "Channel"}.get(element.tag)
            children = self.finished[below][:] if below else []
            self.finished.get(below or "", []).clear()
            self.finished[element.tag].append(_epoch(element, children, self._updated_ns))
            self._open[-1].remove(element)


def _epoch(element: Element, children: list[Epoch], updated_ns: int) -> Epoch:
    code = element.get("code", "").strip().upper()
    attributes = {**element.attrib, "code": code}
    if element.tag == "Channel":
        attributes["locationCode"] = element.get("locationCode", "").strip(" -").upper()
        code = f"{attributes['locationCode']}.{code}"
    if code.count(".") != (element.tag == "Channel"):
        raise InputError(f"the code of this {element.tag.lower()} holds a dot")
    late = {"ExternalReference"} if element.tag == "Station" else set()
    place: Any = number_in(element, "Latitude"), number_in(element, "Longitude")
    cells = (
        next(filter(None, (text_in(element, each) for each in paths.split("|"))), "")
        for paths in _CELLS[element.tag]
    )
    return Epoch(
        code,
        xmlfile.epoch_of(element),
        attributes,
        head=_text_of(each for each in element if each.tag in _HEAD),
        body=_text_of(each for each in element if each.tag not in _APART | late),
        tail=_text_of(each for each in element if each.tag in late),
        cells=tuple(cells),
        position=None if None in place or place == (0, 0) else place,
        response=_response(element.find("Response")),
        updated_ns=updated_ns,
        children=children,
    )


def _response(element: Element | None) -> Response | None:
    if element is None:
        return None
    stages = _text_of(element.iterfind("Stage"))
    overall = _text_of(each for each in element if each.tag != "Stage")
    return Response(overall, zlib.compress(stages.encode(), 1))


def _text_of(elements: Iterable[Element]) -> str:
    return "".join(_element_text(new) for each in elements for new in _as_of_1_2(each))


def _element_text(element: Element) -> str:
    inner = _text_of(element) if len(element) else escaped((element.text or "").strip())
    return f"{opening(element.tag, **element.attrib)}{inner}</{element.tag}>"


def _as_of_1_2(element: Element) -> list[Element]:
    """Mend what version 1.0 allowed and later ones do not."""
    if element.tag in ("Numerator", "Denominator"):
        element.attrib.pop("unit", None)
    elif element.tag == "Stage" and element.find("Polynomial") is not None:
        element[:] = element.findall("Polynomial")
    elif element.tag == "Operator" and len(agencies := element.findall("Agency")) > 1:
        operators = [Element("Operator") for _ in agencies]
        for operator, agency in zip(operators, agencies, strict=True):
            operator.extend([agency, *(each for each in element if each.tag != "Agency")])
        return operators
    return [element]
