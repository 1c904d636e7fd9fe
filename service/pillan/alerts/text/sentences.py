"""Facts into sentences. Each kind of fact has a table in en.toml and es.toml.

Its `title` and `sentence` may name any field of the fact. A sentence with parts that come and go
also has a function here, which words those parts as further fields.
"""

from collections.abc import Sequence
from functools import singledispatch

from pillan.alerts.facts import causes, notes
from pillan.alerts.facts.causes import EVENT_RATE, ICEQUAKE_FAMILY, BaseCause, Cause
from pillan.alerts.facts.notes import Note, Reason
from pillan.alerts.facts.statement import Statement
from pillan.alerts.facts.velocity import Standing, Velocity
from pillan.alerts.text.words import AlertPhrasebook, alert_words
from pillan.model.phrasebook import Language

Parts = dict[str, object]


def title_of(cause: Cause, language: Language = Language.EN) -> str:
    return _phrase(cause, "title", alert_words(language))


def sentence_of(fact: Cause | Note, language: Language = Language.EN) -> str:
    words = alert_words(language)
    if isinstance(fact, Reason):
        return words(f"reasons.{fact}")
    return _phrase(fact, "sentence", words)


def message_of(statement: Statement, language: Language = Language.EN) -> str:
    """Word the fact, and name the other causes, so that the latest never hides a worse one."""
    fact, words = statement.fact, alert_words(language)
    sentences = [sentence_of(fact, language)]
    if isinstance(fact, notes.Cleared):
        sentences.append(words("statement.still", causes=_named(statement.causes, words)))
    elif isinstance(fact, BaseCause) and (others := _others(fact, statement.causes)):
        sentences.append(words("statement.also", causes=_named(others, words)))
    if statement.velocity:
        sentences.append(_velocity(statement.velocity, words))
    if statement.late_s is not None:
        sentences.append(words("statement.late", late_s=statement.late_s))
    return " ".join(sentences)


def fault_in_words(fault: causes.StorageFault, language: Language = Language.EN) -> str:
    return alert_words(language)(f"storage.{fault.part}_{fault.state}")


def _others(told: Cause, standing: Sequence[Cause]) -> list[Cause]:
    """The rate of all events is left out if one class's rate is at the same level."""
    ranks = [each.level.rank for each in standing if each.is_on_rate and each.rule != EVENT_RATE]
    return [
        each
        for each in standing
        if each.rule != told.rule
        and (each.rule != EVENT_RATE or each.level.rank > max(ranks, default=0))
    ]


def _named(standing: Sequence[Cause], words: AlertPhrasebook) -> str:
    return "; ".join(
        f"{title_of(each, words.language)} ({words.name('levels', each.level)})"
        for each in standing
    )


def _phrase(fact: Cause | Note, key: str, words: AlertPhrasebook) -> str:
    fields = vars(fact) | _parts(fact, words)
    return words(f"{fields['kind']}.{key}", **fields)


@singledispatch
def _parts(_fact: object, _words: AlertPhrasebook) -> Parts:
    return {}


@_parts.register
def _count(cause: causes.EventCount, words: AlertPhrasebook) -> Parts:
    key = "all" if cause.classes is None else "deep" if cause.deep else "classes"
    events = words(f"events.{key}", classes=words.listed(cause.classes or ()))
    seen = "seen" if cause.exposure > 0.9 else "partly_seen"
    return {"events": events, "seen": words(f"events.{seen}", events=events, **vars(cause))}


@_parts.register
def _rate(cause: causes.UnusualRate, words: AlertPhrasebook) -> Parts:
    def chosen(**wanted: bool) -> list[str]:
        return [words(f"rate.{key}", **vars(cause)) for key, is_in in wanted.items() if is_in]

    has_weather = cause.weather_factor is not None
    given = chosen(
        normal=True,
        season=cause.season_factor is not None,
        time_of_day=cause.by_time_of_day,
        weather=has_weather,
    )
    lacking = chosen(
        weather_missing=cause.weather_missing,
        no_season=not cause.knows_season and has_weather,
        no_weather=cause.knows_season and not (has_weather or cause.weather_missing),
        neither=not (cause.knows_season or has_weather or cause.weather_missing),
    )
    usual = words("rate.up_to" if cause.expected_high else "rate.none", **vars(cause))
    basis = "; ".join([words.listed(given), *lacking])
    more = chosen(
        accelerating=cause.accelerating,
        large=cause.moment_ratio is not None,
        new_place=cause.new_place,
        new_families=cause.new_families,
    )
    told = _rank(cause, words) + "".join(f" {each}" for each in more)
    return _count(cause, words) | {"usual": usual, "basis": basis, "more": told}


def _rank(cause: causes.Ranked, words: AlertPhrasebook) -> str:
    if cause.record_years is None:
        return ""
    key = "rate.outdone" if cause.larger_bursts else "rate.largest"
    scope = "rate.outside_unrest" if cause.outside_unrest else "rate.whole_record"
    record = words(scope, length=_record(cause.record_years, words))
    return " " + words(key, count=cause.larger_bursts, record=record)


def _record(years: float, words: AlertPhrasebook) -> str:
    if years < 2:
        return words("rate.months", count=max(1, round(12 * years)))
    return words("rate.years", count=round(years))


@_parts.register
def _provisional_rate(cause: causes.ProvisionalRate, words: AlertPhrasebook) -> Parts:
    lacking = "new_detector" if cause.new_detector else "no_history"
    key = lacking if cause.expected is None else "short_history"
    return _count(cause, words) | {"basis": words(f"provisional_rate.{key}", **vars(cause))}


@_parts.register
def _family(cause: causes.BusyFamily, words: AlertPhrasebook) -> Parts:
    name = words(
        "family.icequake" if cause.rule == ICEQUAKE_FAMILY else "family.any", **vars(cause)
    )
    change = words("family.busier" if cause.expected else "family.new", **vars(cause))
    return {"name": name, "change": change}


@_parts.register
def _tremor(cause: causes.RaisedAmplitude, words: AlertPhrasebook) -> Parts:
    size = "" if cause.reduced_displacement_cm2 is None else words("tremor.size", **vars(cause))
    afar = "arrestor_silent" if cause.arrestor_ratio is None else "arrestor"
    afar = "no_arrestor" if cause.arrestor is None else afar
    seen = "raised" if not cause.provisional else "grown" if cause.expected else "found"
    signs = {"no_quiet": cause.provisional, "one_source": cause.one_source}
    signs["clipping"] = cause.clipping_stations > 0
    signs["imported"] = cause.imported_step_s is not None
    counted = vars(cause) | {"count": cause.clipping_stations}
    more = "".join(f" {words(f'tremor.{key}', **counted)}" for key, holds in signs.items() if holds)
    unit = "minutes" if cause.window_s < 3600 else "steps"
    lasted = words(f"tremor.{unit}", raised_min=cause.raised_min, raised_s=60 * cause.raised_min)
    where = "found_at" if seen == "found" else "raised_at"
    return {
        "seen": words(f"tremor.{seen}", lasted=lasted, **vars(cause)),
        "where": words(f"tremor.{where}", count=cause.stations, strongest=cause.strongest),
        "size": size,
        "more": _rank(cause, words) + more,
        "afar": words(f"tremor.{afar}", **vars(cause)),
    }


@_parts.register
def _velocity_change(cause: causes.VelocityChange, words: AlertPhrasebook) -> Parts:
    day = cause.velocity
    return vars(day) | {
        "moved": words("dvv.risen" if day.departure_percent > 0 else "dvv.fallen"),
        "size_percent": abs(day.departure_percent),
        "value": words("velocity.value", **vars(day)),
        "basis": words("dvv.seasonal" if day.seasonal else "dvv.young"),
    }


@_parts.register
def _velocity_settled(note: notes.VelocitySettled, words: AlertPhrasebook) -> Parts:
    key = "dvv_settled.new_normal" if note.new_normal else "dvv_settled.back"
    return {"how": words(key, value=words("velocity.value", **vars(note.velocity)))}


def _velocity(day: Velocity, words: AlertPhrasebook) -> str:
    is_seasonal = day.standing is Standing.ORDINARY and day.seasonal
    return words(
        f"velocity.{'seasonal' if is_seasonal else day.standing}",
        value=words("velocity.value", **vars(day)),
        off_percent=day.dvv_percent - (day.expected_percent or 0.0),
        **vars(day),
    )


@_parts.register
def _faulty_channels(cause: causes.FaultyChannels, words: AlertPhrasebook) -> Parts:
    new = [words(f"faults.{each.fault}", **vars(each)) for each in cause.channels if each.new]
    former = [each.channel for each in cause.channels if not each.new]
    return {"faults": new, "still": _still_faulty(former, words)}


@_parts.register
def _channels_mended(note: notes.ChannelsMended, words: AlertPhrasebook) -> Parts:
    return {"still": _still_faulty(note.still_faulty, words)}


def _still_faulty(channels: Sequence[str], words: AlertPhrasebook) -> str:
    return words("station.still", count=len(channels), channels=channels) if channels else ""


@_parts.register
def _metadata(cause: causes.UnreadableMetadata, words: AlertPhrasebook) -> Parts:
    faults = (words(f"unreadable.{each.setting}", reason=each.reason) for each in cause.files)
    return {"faults": " ".join(faults)}


@_parts.register
def _storage_outage(cause: causes.StorageOutage, words: AlertPhrasebook) -> Parts:
    said = " ".join(fault_in_words(each, words.language) for each in cause.faults)
    parts = [each.part for each in cause.faults]
    subject = words(f"storage.{parts[0] if len(parts) == 1 else 'both'}")
    cost = words("storage.no_data" if causes.Storage.ARCHIVE in parts else "storage.no_alerts")
    return {"faults": said, "subject": subject, "cost": cost}


@_parts.register
def _filling_disk(cause: causes.FillingDisk, words: AlertPhrasebook) -> Parts:
    unit, size = ("gb", 1e9) if cause.expected >= 1e9 else ("mb", 1e6)
    figures = {"free": cause.observed / size, "wanted": cause.expected / size, **vars(cause)}
    room = words(f"disk_space.{'files' if cause.files else unit}", **figures)
    return {"disk": words(f"disk_space.{cause.part}"), "room": room}


@_parts.register
def _undelivered(cause: causes.Undelivered, _words: AlertPhrasebook) -> Parts:
    return {"count": len(cause.receivers)}


@_parts.register
def _recorded(cause: causes.Recorded, words: AlertPhrasebook) -> Parts:
    return {"name": words.name("recorded_rules", cause.rule)}


@_parts.register
def _cleared(note: notes.Cleared, words: AlertPhrasebook) -> Parts:
    return {"titles": "; ".join(title_of(each, words.language) for each in note.causes)}
