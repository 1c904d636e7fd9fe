"""A moment tensor as a focal mechanism, with its centroid and its moment magnitude."""

from pillan.formats.markup import leaf, node, stamp
from pillan.formats.quakeml.parts import comments, method_id, place, quantity
from pillan.model.solution import FocalMechanism
from pillan.model.source import MechanismFigures

_METHOD = method_id("moment_tensor")


def mechanism_id(event_id: str, mechanism: FocalMechanism) -> str:
    return f"{event_id}/mechanism/{mechanism.id}"


def mechanism_elements(event_id: str, mechanism: FocalMechanism, with_magnitude: bool) -> str:
    own_id, figures = mechanism_id(event_id, mechanism), mechanism.figures
    centroid_id, magnitude_id = f"{own_id}/centroid", f"{own_id}/magnitude"
    status = leaf("evaluationStatus", "preliminary" if figures["trusted"] else "rejected")
    centroid = node(
        "origin",
        quantity("time", stamp(mechanism.time_ns)),
        place(
            *(figures["latitude"], figures["longitude"], figures["depth_km"]),
            *(figures["horizontal_error_km"], figures["vertical_error_km"]),
        ),
        leaf("depthType", "from moment tensor inversion"),
        leaf("type", "centroid"),
        _METHOD,
        status,
        publicID=centroid_id,
    )
    magnitude = node(
        "magnitude",
        quantity("mag", figures["moment_magnitude"]),
        leaf("type", "Mw"),
        leaf("originID", centroid_id),
        leaf("stationCount", figures["stations"]),
        _METHOD,
        status,
        comments(["From the moment within the inversion's band."]),
        publicID=magnitude_id,
    )
    tensor = node(
        "momentTensor",
        leaf("derivedOriginID", centroid_id),
        leaf("momentMagnitudeID", magnitude_id if with_magnitude else None),
        quantity("scalarMoment", figures["moment_nm"], figures["moment_error_nm"]),
        node("tensor", *(quantity(name, each) for name, each in mechanism.tensor_nm.items())),
        leaf("inversionType", "general" if mechanism.is_general else None),
        _fit(figures),
        publicID=f"{own_id}/tensor",
    )
    parts = tensor, _planes(figures), _METHOD, status, comments(mechanism.remarks)
    return centroid + magnitude * with_magnitude + node("focalMechanism", *parts, publicID=own_id)


def _fit(figures: MechanismFigures) -> str:
    shares = {
        "doubleCouple": figures["dc_percent"],
        "clvd": figures["clvd_percent"],
        "iso": figures["iso_percent"],
    }
    data = node(
        "dataUsed",
        leaf("waveType", "combined"),
        leaf("stationCount", figures["stations"]),
        leaf("componentCount", figures["components"]),
        leaf("shortestPeriod", round(1 / figures["high_hz"], 4)),
        leaf("longestPeriod", round(1 / figures["low_hz"], 4) if figures["low_hz"] else None),
    )
    reduction = leaf("varianceReduction", round(100 * (1 - figures["residual"]), 2))
    return data + reduction + "".join(leaf(k, round(abs(v) / 100, 4)) for k, v in shares.items())


def _planes(figures: MechanismFigures) -> str:
    """An isotropic source has none."""
    planes = (
        node(
            f"nodalPlane{number}",
            *(
                quantity(name, figures.get(f"{name}{number}_deg"))
                for name in ("strike", "dip", "rake")
            ),
        )
        for number in (1, 2)
    )
    return node("nodalPlanes", *planes)
