// The weeks of a SKU or a group: its chart and its table.

const lastYear = (lines) => [...WEEKS.sold, ...WEEKS.forecast].map((_, at) => lines.sold[at - SERIES.year]);

// `span` is the weeks of history to show.
function drawForecast(lines, span, isSku) {
  const weeks = [...WEEKS.sold, ...WEEKS.forecast];
  const from = Math.max(0, WEEKS.sold.length - span);
  const start = WEEKS.forecast[0];
  const events = eventsOf(lines, weeks[from]);
  const overridden = lines.overrides?.some(Number.isFinite);
  const traces = [
    ...band(WEEKS.forecast, lines.p10, lines.p90),
    line("Last year", weeks.slice(from), lastYear(lines).slice(from), GREY, { dash: "dot", width: 1.3, legendrank: 3 }),
    line("Sold", WEEKS.sold.slice(from), lines.sold.slice(from), INK, { width: 1.8, legendrank: 1 }),
    line("Out of stock", WEEKS.sold.slice(from), (isSku && lines.outOfStock?.slice(from)) || [], INK, {
      mode: "markers", symbol: "x-thin", cliponaxis: false, hovertemplate: "Out of stock<extra></extra>",
    }),
    line("Test forecast", WEEKS.backtest, lines.backtest, PURPLE, { dash: "dashdot", visible: "legendonly" }),
    line("Forecast at the time", WEEKS.published, lines.published, ORANGE, { mode: "markers", symbol: "diamond-open" }),
    line("Before overrides", WEEKS.forecast, overridden ? lines.baseline : [], GREEN, { dash: "dot", width: 2 }),
    line("Forecast", WEEKS.forecast, lines.forecast, BLUE, { width: 3, legendrank: 2 }),
    line("Previous forecast", WEEKS.forecast, lines.previous, ORANGE, { dash: "dash", width: 1.8 }),
  ];
  const edge = { type: "line", x0: start, x1: start, yref: "paper", y0: 0, y1: 1, line: { color: GREY, width: 1 } };
  listPlanned(lines, events);
  return draw("forecast-chart", traces, {
    xaxis: weekAxis("Week", weeks.slice(from)), yaxis: unitsAxis(), shapes: [edge, ...eventLayout(events)],
  });
}

function fillWeeks(lines) {
  const ifAny = (units = []) => units.map((each) => each || NaN);
  const columns = {
    Forecast: lines.forecast,
    Low: lines.p10,
    High: lines.p90,
    "Open orders arrive": ifAny(lines.arriving),
    "This order arrives": ifAny(lines.ordered),
    "Stock at the end": lines.stockWithOrder?.slice(1) ?? [],
    "Stock with no new order": sum(lines.ordered ?? []) ? lines.stock.slice(1) : [],
    "Last year": lastYear(lines).slice(WEEKS.sold.length),
    "Previous forecast": lines.previous,
  };
  const rows = WEEKS.forecast.map((week, at) => [day(week), ...Object.values(columns).map((units) => amount(units[at]))]);
  fillTable(byId("weekly"), ["Week", ...Object.keys(columns)], rows);
}

function expectation(lines) {
  const expected = sum(lines.forecast);
  const [low, high] = lines.range;
  const [compared, sold] = lines.onLastYear;
  const range = high > 0 ? `, likely between ${amount(low)} and ${amount(high)}` : "";
  const facts = [`${amount(expected)} units expected over ${counted(WEEKS.forecast.length, "week")}${range}.`];
  if (sold === 0) facts.push("No sales on record in the same weeks last year.");
  else if (compared >= 0.995 * expected) facts.push(`That is ${versus(lines.onLastYear)} last year's ${amount(sold)}.`);
  else if (sold > 0) facts.push(`That is ${versus(lines.onLastYear)} last year, in the weeks whose sales are known.`);
  if (lines.onPrevious[1] > 0) facts.push(`It is ${versus(lines.onPrevious)} the previous forecast.`);
  if (lines.p90.every(Number.isNaN)) facts.push("No likely range is worked out for this sum.");
  return facts;
}
