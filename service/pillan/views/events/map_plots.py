"""The map, on shaded relief with ice, between two sections through its centre."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LightSource
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from pillan.model.arrays import Floats
from pillan.model.classes import EventClass
from pillan.plots.colours import GREY
from pillan.plots.figures import FONT_PT, Style, styled
from pillan.plots.labels import ENGLISH, Labels
from pillan.plots.marks import class_style, draw_dots
from pillan.science.location.frame import LocalFrame
from pillan.views.events.maps import Place, VolcanoMap

_LEAST_REACH_KM, _NEAREST_STATIONS, _MARGIN = 2.0, 4, 1.2
_CORNERS, _NAME_SIZE = np.array([[1, 1], [-1, 1], [1, -1], [-1, -1]]), np.array([0.2, 0.09])
_ICE, _ICE_EDGE, _ROCK = "#d6efff", "#4a9fd0", "#6b5d4f"


class Located(Protocol):
    @property
    def latitudes(self) -> Floats: ...
    @property
    def longitudes(self) -> Floats: ...
    @property
    def depths_km(self) -> Floats: ...


class Ground:
    """The background in km from the map's centre, and how much of it is shown."""

    def __init__(self, background: VolcanoMap, located: Located) -> None:
        self.background = background
        centre = background["summit"] or background["centre"]
        self.frame = (
            LocalFrame(centre["latitude"] or 0.0, centre["longitude"] or 0.0)
            if centre
            else LocalFrame.around(located.latitudes, located.longitudes)
        )
        self.stations_km = self.places_km(background["stations"])
        # A stray location must not shrink the rest to a dot.
        offsets_km = np.abs(self.events_km(located)[:, :2]).max(axis=1)
        nearest_km = np.sort(np.abs(self.stations_km[:, :2]).max(axis=1))[:_NEAREST_STATIONS]
        usual_km = float(np.quantile(offsets_km, 0.98, method="higher"))
        self.reach_km = _MARGIN * float(max(_LEAST_REACH_KM, usual_km, *nearest_km))
        self.outside = int((offsets_km > self.reach_km).sum())
        self.relief_km: Floats | None = None
        """Points on the ground, by row and column."""
        heights_km = [0.0, *self.stations_km[:, 2]]
        if relief := background["relief"]:
            depths_km = np.array(relief["heights_m"], dtype=np.float64) / -1000
            latitudes = np.array(relief["latitudes"])[:, None]
            self.relief_km = self.frame.to_km(latitudes, relief["longitudes"], depths_km)
            heights_km.append(np.nanmin(depths_km, initial=0))
        every_km = np.r_[heights_km, located.depths_km]
        top_km, bottom_km = float(np.nanmin(every_km)), float(max(np.nanmax(every_km), 1))
        room_km = 0.07 * (bottom_km - top_km)
        self.depths_km = bottom_km + room_km, top_km - room_km
        """The limits of an axis of depth."""

    def events_km(self, events: Located) -> Floats:
        return self.frame.to_km(events.latitudes, events.longitudes, events.depths_km)

    def places_km(self, places: Sequence[Place]) -> Floats:
        rows = [(each["latitude"], each["longitude"], each["elevation_m"]) for each in places]
        latitudes, longitudes, heights_m = np.array(rows, dtype=np.float64).reshape(-1, 3).T
        return self.frame.to_km(latitudes, longitudes, heights_m / -1000)


def draw_map(
    frame: Axes, ground: Ground, by_class: Mapping[EventClass, Located], words: Labels = ENGLISH
) -> list[Axes]:
    """Draw within the square of `frame`, and return the panels that have entries for a key."""
    # Fixed shares of a square keep the map square and the sections flush with it.
    frame.set_axis_off()
    frame.set_box_aspect(1)
    side, depth, reach_km = 0.71, 0.26, (-ground.reach_km, ground.reach_km)
    boxes = (0, 1 - side, side, side), (1 - depth, 1 - side, depth, side), (0, 0, side, depth)
    plan, beside, below = (styled(frame.inset_axes(each), words) for each in boxes)
    for axes in (plan, beside, below):
        axes.spines[:].set_visible(True)
    _draw_relief(plan, below, beside, ground, words)
    _draw_ice(plan, ground, words)
    count = sum(each.latitudes.size for each in by_class.values())
    for event_class, events in sorted(by_class.items(), key=lambda each: -each[1].latitudes.size):
        east, north, down = ground.events_km(events).T
        style = class_style(event_class, count)
        draw_dots(plan, east, north, label=words.name("classes", event_class), **style)
        draw_dots(beside, down, north, **style)
        draw_dots(below, east, down, **style)
    _draw_stations(plan, ground, words)
    plan.set(xlim=reach_km, ylim=reach_km, ylabel=words("axes.north"))
    beside.set(xlim=ground.depths_km[::-1], ylim=reach_km, xlabel=words("axes.depth"))
    below.set(xlim=reach_km, ylim=ground.depths_km, xlabel=words("axes.east"))
    below.set_ylabel(words("axes.depth"))
    plan.tick_params(labelbottom=False)
    beside.tick_params(labelleft=False)
    return [plan, below]


def _draw_relief(plan: Axes, below: Axes, beside: Axes, ground: Ground, words: Labels) -> None:
    if ground.relief_km is None or np.isnan(ground.relief_km[..., 2]).all():
        return
    east, north, depth = np.moveaxis(ground.relief_km, -1, 0)
    # Matplotlib's own hillshade loses its scale to a single unknown height.
    northward, eastward = np.gradient(depth, north[:, 0], east[0])
    normals = np.stack([eastward, northward, np.ones_like(depth)], axis=-1)
    lit = normals @ LightSource(315, 45).direction / np.linalg.norm(normals, axis=-1)
    box = east.min(), east.max(), north.min(), north.max()
    shading: Style = {
        "cmap": "gray",
        "vmin": -0.7,
        "vmax": 1.05,
        "interpolation": "bilinear",
    }
    plan.imshow(lit, extent=box, origin="lower", aspect="auto", **shading)
    plan.contour(east, north, -depth, 8, colors=_ROCK, linewidths=0.3, linestyles="solid")
    row, column = np.abs(north[:, 0]).argmin(), np.abs(east[0]).argmin()
    line: Style = {"color": _ROCK, "linewidth": 1}
    below.plot(east[row], depth[row], label=words("figures.ground"), **line)
    beside.plot(depth[:, column], north[:, column], **line)


def _draw_ice(plan: Axes, ground: Ground, words: Labels) -> None:
    for glacier in ground.background["glaciers"]:
        rings = []
        for number, ring in enumerate(glacier["rings"]):
            longitudes, latitudes = np.array(ring).T
            points = ground.frame.to_km(latitudes, longitudes)[:, :2]
            east, north = points.T
            is_anticlockwise = east @ np.roll(north, -1) > north @ np.roll(east, -1)
            # A hole stays empty only if it winds against its outline.
            rings.append(Path(points if is_anticlockwise == (number == 0) else points[::-1]))
        style: Style = {
            "facecolor": _ICE,
            "edgecolor": _ICE_EDGE,
            "linewidth": 0.5,
            "alpha": 0.75,
        }
        outline = Path.make_compound_path(*rings)
        plan.add_patch(PathPatch(outline, label=words("figures.ice"), zorder=1.5, **style))


def _draw_stations(plan: Axes, ground: Ground, words: Labels) -> None:
    east, north, _ = ground.stations_km.T
    if east.size:
        style: Style = {"color": "white", "markeredgecolor": "black", "markersize": 6}
        plan.plot(east, north, "^", label=words("figures.station"), **style)
    halo = [withStroke(linewidth=2, foreground="white")]
    text: Style = {"fontsize": FONT_PT - 1, "path_effects": halo, "clip_on": True}
    corners = _free_corners(ground.stations_km[:, :2] / ground.reach_km)
    for station, x, y, (right, up) in zip(
        ground.background["stations"], east, north, corners, strict=True
    ):
        side: Style = {"ha": "left" if right > 0 else "right", "va": "bottom" if up > 0 else "top"}
        name, offset = station["id"].partition(".")[2], (3 * right, 2 * up)
        plan.annotate(name, (x, y), offset, textcoords="offset points", **side, **text)
    if ground.background["summit"]:
        plan.plot(0, 0, "+", color=GREY, markersize=9, zorder=1.8, label=words("figures.summit"))


def _free_corners(places: Floats) -> list[Floats]:
    """Choose the corner for each name that is clearest of the other stations and names.

    The map reaches from -1 to 1.
    """
    taken, chosen = list(places / _NAME_SIZE), []
    for place in places / _NAME_SIZE:
        middles = place + 0.7 * _CORNERS
        room = np.abs(middles[:, None] - taken).max(axis=2)
        crowding = np.maximum(1 - room, 0).sum(axis=1)
        crowding += (np.abs(middles) + 0.5 > 1 / _NAME_SIZE).any(axis=1)
        best = int(crowding.round(6).argmin())
        taken.append(middles[best])
        chosen.append(_CORNERS[best])
    return chosen
