// What the planner's files add to a view: stock, events, overrides and sizes.

const PLANNED = SERIES.planned;
const share = (value) => (value === null ? MISSING : `${Math.round(100 * value)}%`);

// The events of the SKUs on show that reach into the weeks on show.
const eventsOf = (lines, from) => PLANNED.events.filter((event, at) => lines.events[at] > 0 && event.to >= from);

// A band bears its event's number, and the name stands under the chart.
function eventLayout(events) {
  const over = { yref: "paper", y0: 0, y1: 1, layer: "below", line: { width: 0 }, fillcolor: "rgba(230,159,0,0.2)" };
  const label = (at) => ({ text: `${at + 1}`, textposition: "top center", font: { size: 12, color: INK } });
  return events.map((event, at) => ({ type: "rect", x0: event.from, x1: event.to, label: label(at), ...over }));
}

function listPlanned(lines, events) {
  const changes = PLANNED.reasons.map((reason, at) => [reason, lines.overrides[at]]).filter(([, units]) => !isNaN(units));
  byId("planned").replaceChildren(
    ...events.map((event, at) => element("li", `Event ${at + 1}: ${event.text}`)),
    ...changes.map(([reason, units]) =>
      element("li", `Override: ${reason}, ${amount(Math.abs(units))} units ${units < 0 ? "fewer" : "more"}`),
    ),
  );
}

const hasStock = (lines) => Boolean(lines.stock?.some(Number.isFinite));

// A SKU's chart marks the weeks in which orders arrive, and that in which it sells out.
function drawStock(lines, story) {
  const weeks = [WEEKS.sold.at(-1), ...WEEKS.forecast];
  const isOrdered = sum(lines.ordered) > 0;
  const marks = (name, units, stock, color) =>
    line(name, WEEKS.forecast, story ? units.map((each, at) => (each > 0 ? stock[at + 1] : NaN)) : [], color, {
      mode: "markers", symbol: "triangle-up", size: 13, text: units.map(amount), cliponaxis: false,
    });
  const traces = [
    line("With this order", weeks, isOrdered ? lines.stockWithOrder : [], GREEN, { width: 3 }),
    line("With no new order", weeks, lines.stock, INK, { dash: "dash" }),
    marks("Open order arrives", lines.arriving, lines.stock, BLUE),
    marks("This order arrives", lines.ordered, lines.stockWithOrder, GREEN),
    line("Sells out", [story?.sellsOut], story?.sellsOut ? [0] : [], ORANGE, {
      mode: "markers", symbol: "x", size: 13, cliponaxis: false, hovertemplate: "Sells out<extra></extra>",
    }),
  ];
  const yaxis = axis("Units at the week's end", { rangemode: "tozero", separatethousands: true, minexponent: 6 });
  return draw("stock-chart", traces, { xaxis: weekAxis("Week", weeks), yaxis });
}

function showSizes(style) {
  const curve = PLANNED.sizeCurves.find((each) => each.style === style);
  byId("sizes").hidden = !curve;
  if (!curve) return;
  const whole = sum(curve.units);
  const bars = curve.units.map((units) => {
    const bar = element("div", share(whole ? units / whole : null), "column");
    bar.style.setProperty("--height", `${(90 * units) / Math.max(...curve.units) || 0}px`);
    return bar;
  });
  const rows = curve.colors.map(([color, shares]) => [orBlank(color), ...shares.map(share)]);
  byId("sizes").querySelector("h3").textContent = `Size curve of style ${orBlank(style)}`;
  fillTable(byId("sizes").querySelector("table"), ["Size", ...curve.sizes], [["All colours", ...bars], ...rows]);
}
