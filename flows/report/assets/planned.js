// What the planner's files add to the page: the lists of actions, and stock, events, overrides and sizes by the chart.

const PLANNED = SERIES.planned;
const FIRST_ACTIONS = 5, MORE_ACTIONS = 25;
const share = (value) => (value === null ? "–" : `${Math.round(100 * value)}%`);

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

function drawStock({ lines, sku }) {
  byId("stock").hidden = !lines.stock?.some(Number.isFinite);
  if (byId("stock").hidden) return;
  byId("order").textContent = sku?.order ?? "Summed over the SKUs in the stock file.";
  const weeks = [SERIES.weeks.sold.at(-1), ...SERIES.weeks.forecast];
  const ordered = lines.stockWithOrder.some((units, at) => units !== lines.stock[at]);
  const traces = [
    line("With this order", weeks, ordered ? lines.stockWithOrder : [], GREEN, { width: 3 }),
    line("With no new order", weeks, lines.stock, INK, { dash: "dash" }),
  ];
  const yaxis = axis("Units at the week's end", { rangemode: "tozero", separatethousands: true, minexponent: 6 });
  return draw("stock-chart", traces, { xaxis: weekAxis("Week", weeks), yaxis });
}

function showSizes(style) {
  const curve = PLANNED.sizeCurves.find((each) => each.style === style);
  byId("sizes").hidden = !curve;
  if (!curve) return;
  const whole = curve.units.reduce((total, units) => total + units, 0);
  const bars = curve.units.map((units) => {
    const bar = element("div", share(whole ? units / whole : null), "column");
    bar.style.setProperty("--height", `${(90 * units) / Math.max(...curve.units) || 0}px`);
    return bar;
  });
  const rows = curve.colors.map(([color, shares]) => [color || "(blank)", ...shares.map(share)]);
  byId("sizes").querySelector("h4").textContent = `Size curve of style ${style || "(blank)"}`;
  fillTable(byId("sizes").querySelector("table"), ["Size", ...curve.sizes], [["All colours", ...bars], ...rows]);
}

function showAction(chosen, most = FIRST_ACTIONS) {
  for (const tab of document.querySelectorAll("#actions [role=tab]")) {
    tab.setAttribute("aria-selected", tab === chosen);
    byId(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
  }
  const panel = byId(chosen.getAttribute("aria-controls"));
  const rows = [...panel.querySelectorAll("tbody tr")];
  rows.forEach((row, at) => (row.hidden = at >= most));
  const more = panel.querySelector(".more");
  if (more) Object.assign(more, { hidden: rows.length <= most, onclick: () => showAction(chosen, most + MORE_ACTIONS) });
}

document.querySelectorAll("#actions [role=tab]").forEach((tab, at) => {
  tab.onclick = () => showAction(tab);
  if (at === 0) showAction(tab);
});
