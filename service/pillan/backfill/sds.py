"""An SDS tree as a source. It is only read."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from pillan.backfill.source import Take, Want
from pillan.formats.miniseed_files import join_records
from pillan.formats.waveforms import finite_parts
from pillan.model.errors import InputError
from pillan.model.spans import Span, clip, merge
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.store.archive import Archive
from pillan.store.archive.layout import TreeWatcher

# Other archivers leave a record that spans midnight in the day on which it starts.
_OVERHANG_NS = HOUR_NS


class SdsTree:
    is_remote = False

    def __init__(self, root: Path, own_root: Path) -> None:
        self.name, self._tree = str(root), Archive(root)
        if not root.is_dir():
            raise InputError(f"{root} is not a folder, nor an address that starts with https://.")
        if root.resolve() == own_root.resolve():
            raise InputError(f"{root} is this project's own archive.")
        if not any(each.name.isdigit() for each in root.glob("[12]???")):
            raise InputError(
                f"{root} is not the root of an SDS tree, which holds YEAR/NET/STA/CHA.D: "
                "`pillan process` takes files in any layout."
            )

    def channels(self, stations: Sequence[str], window: Span) -> dict[str, list[Span]]:
        days = defaultdict(list)
        for channel, day_ns in TreeWatcher(self._tree.root).news():
            days[channel].append(Span(day_ns - _OVERHANG_NS, day_ns + DAY_NS + _OVERHANG_NS))
        return {channel: clip(merge(spans), window) for channel, spans in days.items()}

    def fetch(self, wants: Sequence[Want], take: Take) -> list[Want]:
        for channel, span in wants:
            start_ns = span.start_ns
            if start_ns % DAY_NS < _OVERHANG_NS:
                start_ns -= start_ns % DAY_NS
            records = self._tree.read(channel, Span(start_ns, span.end_ns))
            near = [each for each in records if each.end_ns > span.start_ns]
            near.sort(key=lambda each: each.start_ns)
            for segment in finite_parts(join_records(near)):
                take(segment)
        return []
