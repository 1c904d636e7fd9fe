// The three questions of the person on duty, with the service's verdicts and the figures behind them.
import { address } from "../core/addresses.js";
import { DAY_S, duration, figure, fixed, percent, signed, when } from "../core/format.js";
import { named, t, translated } from "../core/words.js";
import { element, link, quiet, table } from "../elements.js";
import { classTag, familyName, isCurrent, tag } from "./tags.js";

// Of a span. With less, a lack of events says nothing.
export const LEAST_RECORDED = 0.5;

// The row of the events that only a template found.
const APART = "templates";

const excess = (row) => (row.count + 1) / (row.expected_high + 1);
const line = (...children) => element("p", {}, children);

function rateDetail({ time, rates }) {
  if (!time) return [];
  const [day, hour] = rates;
  // Of two that are as far out, the one class says more than all events.
  const lead =
    rates
      .filter((row) => row.unusual)
      .reverse()
      .sort((a, b) => excess(b) - excess(a))[0] ?? day;
  const seen = {
    n: lead.count,
    subject: named("counted", lead.subject),
    window: t(lead.hours === 1 ? "rate.last_hour" : "rate.last_day"),
  };
  const cell = (hours) => (subject) => {
    if (subject === APART) return element("span.quiet", {}, `+${fixed((hours === 1 ? hour : day).template_only)}`);
    const row = rates.find((each) => each.subject === subject && each.hours === hours);
    if (row.reason) return element("span.quiet", {}, t("rate.cannot_tell"));
    const usual =
      row.expected != null && element("span.quiet", {}, ` (${fixed(row.expected_low)}–${fixed(row.expected_high)})`);
    return [element(row.unusual ? "b.above" : "span", {}, fixed(row.count)), usual];
  };
  const columns = [
    [
      t(day.expected == null ? "events" : "rate.with_range"),
      (subject) => (subject === APART ? element("span.quiet", {}, t("rate.template_row")) : named("subject", subject)),
    ],
    ["1 h", cell(1), "number"],
    ["24 h", cell(24), "number"],
  ];
  const basis = `rate.knows${day.knows_season ? "_season" : ""}${day.knows_weather ? "_weather" : ""}`;
  return [
    line(
      lead.expected == null
        ? t("rate.seen", seen)
        : t("rate.seen_against", { ...seen, mean: figure(lead.expected), high: lead.expected_high }),
    ),
    table(t("rate.counts"), columns, [
      ...new Set(rates.map((row) => row.subject)),
      ...(day.template_only ? [APART] : []),
    ]),
    quiet(
      [
        day.expected != null && t(day.provisional ? "rate.provisional" : basis),
        day.exposure < 0.9 && t("rate.recorded", { share: percent(day.exposure) }),
        hour.exposure < LEAST_RECORDED && t("rate.recorded_hour", { share: percent(hour.exposure) }),
        day.template_only > 0 && t("rate.templates_apart"),
      ]
        .filter(Boolean)
        .join(" "),
    ),
  ];
}

function sourcesDetail({ sources, rates: [day] }, volcanoId) {
  const { known, new: fresh, without_family: lone, new_days: days } = sources;
  if (!known && !fresh && !lone) return [];
  const isYoung = sources.young;
  const counts = isYoung
    ? t("sources.young_counts", { members: fresh + known, n: sources.new_families + sources.known_families, lone })
    : t("sources.counts", { fresh, known, lone });
  const family = (each) =>
    element(
      "li",
      {},
      element("span", {}, link(address(volcanoId, "families", each.id), familyName(each))),
      classTag(each.class),
      each.new && !isYoung && tag(t("sources.new_tag"), "watch"),
      ["under", "beside"].includes(each.ice) && tag(named("ice", each.ice)),
      element("b", {}, fixed(each.events)),
    );
  return [
    line(counts, day.template_only > 0 && [" ", t("sources.with_templates", { n: day.template_only })]),
    element("ul.families", {}, sources.busiest.map(family)),
    quiet(
      isYoung
        ? t("sources.watched", { length: duration(sources.watched_days * DAY_S) })
        : t("sources.meaning", { days }),
    ),
  ];
}

function edificeDetail({ standing, velocity, amplitude_ratio: ratio }) {
  const value = velocity && {
    value: signed(velocity.dvv_percent, 2),
    error: fixed(Math.max(velocity.error_percent, 0.01), 2),
    date: velocity.date,
  };
  const usual = velocity?.expected_percent != null && {
    value: signed(velocity.expected_percent, 2),
    range: fixed(velocity.range_percent, 2),
  };
  return [
    line(
      velocity ? t("edifice.value", value) : t("edifice.needs_days"),
      usual && [" ", t(velocity.seasonal ? "edifice.usual_season" : "edifice.usual", usual)],
    ),
    standing === "changed" &&
      line(t("edifice.since", { change: signed(velocity.departure_percent, 2), date: velocity.since })),
    ratio != null && line(t("edifice.amplitude", { ratio: figure(ratio) })),
    quiet(t("edifice.meaning")),
  ];
}

export function answers(status, volcano) {
  const isOld = status.time && !isCurrent(volcano);
  function card(answer, detail) {
    const { question, text } = translated(answer);
    return element(
      "section.card.answer",
      // Old data never earns the colour of calm.
      { "data-tone": isOld && answer.tone === "calm" ? "unknown" : answer.tone, "aria-label": question },
      element("h2", {}, question),
      element("p.verdict", {}, text),
      isOld && element("p.as-of", {}, t("answers.as_of", { time: when(status.time, volcano) })),
      detail,
    );
  }
  return element(
    "div.answers",
    {},
    card(status.answers.rate, rateDetail(status)),
    card(status.answers.sources, sourcesDetail(status, volcano.id)),
    card(status.answers.edifice, edificeDetail(status.edifice)),
  );
}
