// The inverse rate and the cumulative moment of an alert on a rate.
import { get } from "../core/api.js";
import { duration, figure, percent, toSeconds } from "../core/format.js";
import { PACE } from "../core/refresh.js";
import { named, t } from "../core/words.js";
import { card, element, quiet } from "../elements.js";
import { chart, fromZero, noChart, timeAxis } from "./chart.js";
import { binReadout, hasAny } from "./timeline.js";

const HEIGHT = 170;
const raised = (power) => [...String(power)].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit]).join("");
const endsOf = (trend) => trend.starts_s.map((each) => Math.min(each + trend.bin_s, toSeconds(trend.end)));
const isBlind = (trend, at) => trend.exposure[at] < 0.5;

const sharedKeys = (trend) => [
  trend.opened >= trend.start && [t("trend.opened"), "orange", "upright"],
  trend.exposure.some((_, at) => isBlind(trend, at)) && [t("chart.unrecorded"), "grey", "hatch"],
];

function backdrop(pen, trend, range) {
  endsOf(trend).forEach((end, at) => isBlind(trend, at) && pen.hatch(trend.starts_s[at], end));
  const opened = toSeconds(trend.opened);
  pen.line([opened, opened], range, { colour: "orange", width: 1.5, dash: [4, 3] });
}

function inverseRateChart(trend, frame) {
  const { inverse_rate_min: minutes, inverse_rate_low_min: lows, inverse_rate_high_min: highs } = trend;
  if (!hasAny(minutes)) return noChart(t("trend.inverse_rate"), t("trend.too_few"));
  const range = [0, 1.3 * Math.max(...minutes)];
  return chart({
    ...frame,
    title: t("trend.minutes", { bin: duration(trend.bin_s) }),
    keys: [
      [t("trend.interval"), "blue", "circle"],
      trend.sparse.includes(true) && [t("trend.few", { n: trend.least_events }), "grey", "up"],
      ...sharedKeys(trend),
    ],
    y: { range },
    paint(pen) {
      backdrop(pen, trend, range);
      endsOf(trend).forEach((end, at) => {
        const middle = (trend.starts_s[at] + end) / 2;
        if (trend.sparse[at]) pen.dot(middle, 0.96 * range[1], { colour: "grey", shape: "up", size: 2 });
        pen.line([middle, middle], [lows[at], highs[at]], { colour: "blue", alpha: 0.45 });
        pen.dot(middle, minutes[at], { colour: "blue", size: 2.4 });
      });
    },
    readout: binReadout(trend, frame.x.volcano, (at) => [
      t("count.events", { n: trend.count[at] }),
      minutes[at] != null &&
        t("trend.minutes_at", { mean: figure(minutes[at]), low: figure(lows[at]), high: figure(highs[at]) }),
      trend.exposure[at] < 0.99 && t("chart.recorded", { share: percent(trend.exposure[at]) }),
    ]),
  });
}

function momentChart(trend, frame) {
  if (!trend.moment_nm) return noChart(t("trend.moment"), t("trend.no_magnitudes"));
  const power = Math.floor(Math.log10(trend.moment_nm.at(-1)));
  const [sums, unit] = [trend.moment_nm.map((each) => each / 10 ** power), `10${raised(power)} N m`];
  const range = fromZero(sums, 1);
  const lacking = trend.events - trend.with_magnitude;
  return element(
    "div",
    {},
    chart({
      ...frame,
      title: `${t("trend.moment")} (${unit})`,
      keys: sharedKeys(trend),
      y: { range },
      paint(pen) {
        backdrop(pen, trend, range);
        pen.line([trend.starts_s[0], ...endsOf(trend)], [0, ...sums], { colour: "purple", width: 2 });
      },
      readout: binReadout(trend, frame.x.volcano, (at) => `${figure(sums[at], 3)} × ${unit}`),
    }),
    quiet(
      t("trend.largest", { share: percent(trend.largest_share) }),
      lacking > 0 && ` ${t("trend.lacking", { n: lacking, events: trend.events })}`,
    ),
  );
}

function subject({ classes, deep }) {
  if (deep) return named("subject", "deep_lp");
  return classes ? classes.map((each) => named("class", each)).join(", ") : t("trend.all");
}

// Shows nothing unless the alert, by default the one that stands, is on a rate.
export function rateTrendPanel(page, alertId) {
  const node = page.panel({
    load: () => get("rate-trend", { volcano: page.volcanoId, alert: alertId }),
    draw(trend) {
      if (!trend) return null;
      const [start, end] = [trend.start, trend.end].map(toSeconds);
      // With some room, since an alert that has just opened stands at the very end.
      const frame = { x: timeAxis([start, end + (end - start) / 80], page.volcano), height: HEIGHT, group: "trend" };
      return card(
        [t("trend.title"), element("span.quiet", {}, subject(trend))],
        element("div.halves", {}, inverseRateChart(trend, frame), momentChart(trend, frame)),
        quiet(t("trend.no_forecast")),
      );
    },
    pace: PACE.chart,
    on: ["event", "alert", "history"],
  });
  node.classList.add("optional");
  return node;
}
