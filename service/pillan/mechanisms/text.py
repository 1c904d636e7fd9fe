"""Moment tensors in sentences."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from pillan.mechanisms.queries import SourceRow
from pillan.model.source import Constraint
from pillan.model.wording import counted

_MOST_WARNINGS = 8


def model_name(row: SourceRow) -> str:
    name = "full tensor" if row["constraint"] is Constraint.FULL else row["constraint"].value
    return f"{name} {'with' if row['forces'] else 'without'} forces"


def described(row: SourceRow) -> Iterator[str]:
    subject = f"Event {row['event']}"
    if row["subject"] == "stack":
        subject = f"Stack of {counted(row['stacked'], 'event')}, scaled to event {row['event']}"
    yield (
        f"{subject}; {model_name(row)}; {counted(row['components'], 'component')}; residual "
        f"{row['residual']:.2g}."
    )
    across = f" ± {km:.2f} km" if (km := row["horizontal_error_km"]) else ""
    yield (
        f"  At {row['latitude']:.4f}, {row['longitude']:.4f}{across}, "
        f"depth {_with(row['depth_km'], row['vertical_error_km'], 2)} km; moment "
        f"{row['moment_nm']:.2e} N·m within the band."
    )
    if row["constraint"] is Constraint.FULL:
        yield (
            f"  ISO {_with(row['iso_percent'], row['iso_error_percent'])} %, "
            f"CLVD {_with(row['clvd_percent'], row['clvd_error_percent'])} %, "
            f"DC {_with(row['dc_percent'], row['dc_error_percent'])} %."
        )
    yield from _geometry(row)
    yield from (f"  {each}" for each in row["warnings"])


def described_together(rows: Sequence[SourceRow]) -> Iterator[str]:
    for name in dict.fromkeys(map(model_name, rows)):
        own = [row for row in rows if model_name(row) == name]
        trusted = [row for row in own if row["trusted"]]
        yield f"{name.capitalize()}: {len(trusted):,} of {len(own):,} are trusted."
        if trusted and own[0]["constraint"] is Constraint.FULL:
            shares = np.array(
                [(e["iso_percent"], e["clvd_percent"], e["dc_percent"]) for e in trusted]
            )
            iso, clvd, dc = map(_with, shares.mean(axis=0), shares.std(axis=0))
            yield f"  Their means and spreads are ISO {iso} %, CLVD {clvd} %, DC {dc} %."
        warnings = Counter(each for row in own for each in row["warnings"])
        for each, count in warnings.most_common(_MOST_WARNINGS):
            yield f"  {counted(count, 'event')}: {each}"


def _geometry(row: SourceRow) -> Iterator[str]:
    if row["slip_angle_deg"] is None:
        return
    if row["constraint"] is Constraint.CRACK:
        within = "" if row["axis_error_deg"] is None else f", within {row['axis_error_deg']:.0f}°"
        yield f"  Strike/dip {row['strike1_deg']:.0f}/{row['dip1_deg']:.0f}{within}."
        return
    said = f"  Slip angle {_with(row['slip_angle_deg'], row['slip_angle_error_deg'])}°"
    if row["kappa"] is not None:
        said += f"; κ {_with(row['kappa'], row['kappa_error'], 1)}"
        said += f", a Poisson's ratio of {row['poisson_ratio']:.2f}"
    yield f"{said}."
    yield (
        f"  Strike/dip/rake {row['strike1_deg']:.0f}/{row['dip1_deg']:.0f}/{row['rake1_deg']:.0f} "
        f"or {row['strike2_deg']:.0f}/{row['dip2_deg']:.0f}/{row['rake2_deg']:.0f}."
    )


def _with(value: float, error: float | None, decimals: int = 1) -> str:
    return f"{value:z.{decimals}f}" + ("" if error is None else f" ± {error:.{decimals}f}")
