"""Where the events were: a map with sections, and depth against time."""

import numpy as np
from sqlalchemy import select

from pillan.alerts.history import Events
from pillan.bulletin import pictures
from pillan.bulletin.context import BulletinContext
from pillan.bulletin.document import Block, Heading, Picture, SmallPrint, Text
from pillan.bulletin.words import Words
from pillan.model.classes import EventClass
from pillan.model.location import FAMILY
from pillan.plots import figures, marks, time_axis
from pillan.plots.colours import GREY
from pillan.store.tables import events
from pillan.views.events.locations import EVENT_ERRORS
from pillan.views.events.map_plots import Ground, draw_map
from pillan.views.events.maps import volcano_map


def deep_lp_count(record: BulletinContext) -> int:
    is_deep = record.local.depths_km >= record.volcano.settings.location.deep_km
    return int((is_deep & record.are_of(record.local, EventClass.LP)).sum())


def section(record: BulletinContext, words: Words) -> list[Block]:
    blocks: list[Block] = [Heading(words("places.title"))]
    located = record.local[np.isfinite(record.local.latitudes + record.local.longitudes)]
    background = volcano_map(record.volcano)
    if not located.ids.size:
        why = "places.none" if background["stations"] else "places.no_coordinates"
        why = why if record.local.ids.size else record.why_no_events
        return [*blocks, Text(words(why if record.exposure else "rate.unrecorded"))]
    ground = Ground(background, located)
    told = [words("places.some", count=located.ids.size, total=record.local.ids.size)]
    depths_km = located.depths_km[np.isfinite(located.depths_km)]
    if depths_km.size:
        top, middle, bottom = np.quantile(depths_km, [0.05, 0.5, 0.95]).tolist()
        told.append(words("places.depths", top=top, middle=middle, bottom=bottom))
        key = "places.deep" if (count := deep_lp_count(record)) else "places.no_deep"
        told.append(words(key, count=count, deep_km=background["deep_km"]))
    blocks += [Text(" ".join([*told, *_quality(record, words)]))]
    if depths_km.size:
        blocks.append(_depth_figure(record, located, ground, words))
    blocks.append(_map_figure(record, located, ground, words))
    settings = record.volcano.settings.location
    lacking = [
        words(f"places.no_{key}") for key in ("dem", "glaciers") if not getattr(settings, key)
    ]
    if lacking := [*lacking, *background["problems"]]:
        blocks.append(SmallPrint(" ".join(lacking)))
    return blocks


def _quality(record: BulletinContext, words: Words) -> list[str]:
    own = events.c
    query = select(own.location_by, *EVENT_ERRORS)
    rows = record.connection.execute(query.where(record.holds_event, own.latitude.is_not(None)))
    errors_km, borrowed = [], 0
    for method, *pair_km in rows:
        borrowed += method == FAMILY
        if None not in pair_km:
            errors_km.append(pair_km)
    told = [words("places.borrowed", count=borrowed)] * (borrowed > 0)
    if not errors_km:
        return [*told, words("places.no_errors")]
    across_km, down_km = np.median(errors_km, axis=0).tolist()
    return [*told, words("places.errors", across=across_km, down=down_km)]


def _depth_figure(
    record: BulletinContext, located: Events, ground: Ground, words: Words
) -> Picture:
    figure, [axes] = time_axis.time_panels([1.5], record.shown, words)
    for event_class, own in record.by_class(located).items():
        style = marks.class_style(event_class, located.ids.size)
        label = words.name("classes", event_class)
        marks.draw_dots(axes, time_axis.days(own.times_ns), own.depths_km, label=label, **style)
    deep_km = record.volcano.settings.location.deep_km
    if deep_km < ground.depths_km[0]:
        label = words("figures.deep", deep_km=deep_km)
        axes.axhline(deep_km, color=GREY, linewidth=0.7, linestyle="--", label=label)
    time_axis.shade_unrecorded(axes, record.history.exposed, record.shown, words)
    axes.set(ylim=ground.depths_km, ylabel=words("axes.depth"))
    figures.add_key(figure, axes)
    return pictures.picture(figure, words("places.depth_figure"))


def _map_figure(record: BulletinContext, located: Events, ground: Ground, words: Words) -> Picture:
    figure = figures.new_figure(5.7)
    keyed = draw_map(figure.subplots(), ground, record.by_class(located), words)
    figures.add_key(figure, *keyed, columns=6)
    centre = {"latitude": ground.frame.latitude, "longitude": ground.frame.longitude}
    outside = [words("places.outside", count=ground.outside)] * (ground.outside > 0)
    return pictures.picture(figure, " ".join([words("places.figure", **centre), *outside]))
