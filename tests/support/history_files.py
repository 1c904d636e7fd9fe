"""Catalogues and weather as the files that users import."""

from pillan.model.time import HOUR_NS, format_time


def write(pillan, name, *lines):
    (pillan.folder / name).write_text("".join(f"{line}\n" for line in lines))
    return name


def write_catalogue(pillan, simulated, name="catalogue.csv"):
    rows = zip(simulated.times_ns.tolist(), simulated.magnitudes, strict=True)
    return write(pillan, name, "time,class,ml", *(f"{format_time(t)},LP,{m:.1f}" for t, m in rows))


def write_daily_weather(pillan, simulated, name="weather.csv"):
    """The simulation must cover whole UTC days."""
    days = zip(
        simulated.hours_ns[::24].tolist(),
        simulated.temperature_c.reshape(-1, 24).mean(axis=1),
        simulated.precipitation_mm.reshape(-1, 24).sum(axis=1),
        strict=True,
    )
    rows = (f"{format_time(t + HOUR_NS)[:10]},{warm:.2f},{wet:.1f}" for t, warm, wet in days)
    return write(pillan, name, "date,temperature_c,precipitation_mm", *rows)
