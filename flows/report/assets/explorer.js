// The forecast chart, its controls and the tables under it.

const MATCHES = 12;
const WEEKS = SERIES.weeks;
const sum = (values) => values.reduce((total, value) => total + (value || 0), 0);
const groupName = (name) => name || "(blank)";
const chosenLevel = () => SERIES.levels[byId("level").value];
let view; // what the chart shows: title, lines, its style if it has one, and for one SKU also sku, note and backtest

function lastYear(lines) {
  return [...WEEKS.sold, ...WEEKS.forecast].map((_, at) => lines.sold[at - SERIES.year]);
}

function drawForecast() {
  const { lines } = view;
  const weeks = [...WEEKS.sold, ...WEEKS.forecast];
  const from = Math.max(0, WEEKS.sold.length - Number(byId("span").value));
  const start = WEEKS.forecast[0];
  const events = eventsOf(lines, weeks[from]);
  const overridden = lines.overrides?.some(Number.isFinite);
  const traces = [
    ...band(WEEKS.forecast, lines.p10, lines.p90),
    line("Last year", weeks.slice(from), lastYear(lines).slice(from), GREY, { dash: "dot", width: 1.3, legendrank: 3 }),
    line("Sold", WEEKS.sold.slice(from), lines.sold.slice(from), INK, { width: 1.8, legendrank: 1 }),
    line("Out of stock", WEEKS.sold.slice(from), (view.sku && lines.outOfStock?.slice(from)) || [], INK, {
      mode: "markers", symbol: "x-thin", cliponaxis: false, hovertemplate: "Out of stock<extra></extra>",
    }),
    line("Backtest", WEEKS.backtest, lines.backtest, PURPLE, {
      dash: "dashdot", visible: view.backtest ? true : "legendonly",
    }),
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

function describe({ lines }) {
  const expected = sum(lines.forecast);
  const [low, high] = lines.range;
  const [compared, sold] = lines.onLastYear;
  const weeks = WEEKS.forecast.length === 1 ? "1 week" : `${WEEKS.forecast.length} weeks`;
  const range = high > 0 ? `, likely between ${amount(low)} and ${amount(high)}` : "";
  const facts = [`${amount(expected)} units expected over ${weeks}${range}.`];
  if (Number.isNaN(sold)) facts.push("No last year to compare with.");
  else if (sold === 0) facts.push("No sales on record in the same weeks last year.");
  else if (compared >= 0.995 * expected) facts.push(`That is ${versus(lines.onLastYear)} last year's ${amount(sold)}.`);
  else facts.push(`That is ${versus(lines.onLastYear)} last year, in the weeks whose sales are known.`);
  if (lines.onPrevious[1] > 0) facts.push(`It is ${versus(lines.onPrevious)} the previous forecast.`);
  if (lines.p90.every(Number.isNaN)) facts.push("No likely range is published for this group.");
  return facts.join(" ");
}

// Each row is a label (text or an element) and figures. A column with no figure at all is left out.
function fillTable(table, header, rows) {
  const kept = header.map((_, at) => at).filter((at) => rows.some((row) => row[at] !== "–"));
  const fill = (row, tag, values) => {
    for (const at of kept) row.appendChild(element(tag, "", at ? "number" : "name")).append(values[at]);
  };
  table.replaceChildren();
  fill(table.createTHead().insertRow(), "th", header);
  const body = table.createTBody();
  for (const values of rows) fill(body.insertRow(), "td", values);
}

async function show(next) {
  view = next;
  next.lines = await next.lines;
  if (view !== next) return; // a later choice overtook this one
  const { lines } = next;
  const figures = [lines.forecast, lines.p10, lines.p90, lastYear(lines).slice(WEEKS.sold.length), lines.previous];
  fillTable(
    byId("weekly"),
    ["Week", "Forecast", "Low (p10)", "High (p90)", "Last year", "Previous forecast"],
    WEEKS.forecast.map((week, at) => [week, ...figures.map((values) => amount(values[at]))]),
  );
  byId("about").textContent = next.note ?? "";
  byId("facts").textContent = describe(next);
  showSizes(next.style);
  await Promise.all([drawForecast(), drawStock(next)]);
  if (view === next) byId("shown").textContent = next.title;
}

function showGroup() {
  const level = chosenLevel();
  const at = byId("group").selectedIndex;
  byId("search").value = "";
  byId("breakdown").querySelectorAll("tbody tr").forEach((row, index) => row.classList.toggle("chosen", index === at));
  if (!level) return show({ title: "All SKUs", lines: groupLines(0) });
  const style = level.name === "style" ? level.groups[at] : undefined;
  return show({ title: `${level.name}: ${groupName(level.groups[at])}`, lines: groupLines(level.start + at), style });
}

function showSku(sku, backtest = false) {
  const about = sku.values.map((value, at) => `${SERIES.attributes[at]} ${groupName(value)}`);
  const note = [...about, `method ${sku.method}`].join(" · ");
  byId("level").value = "sku";
  byId("group").parentElement.hidden = byId("breakdown").hidden = true;
  byId("search").value = sku.id;
  listMatches([]);
  const style = sku.values[SERIES.attributes.indexOf("style")];
  return show({ title: `SKU ${sku.id}`, lines: skuLines(sku), sku, style, note, backtest });
}

async function showLevel() {
  const level = chosenLevel();
  byId("group").parentElement.hidden = byId("breakdown").hidden = !level;
  if (level) {
    const numbers = await GROUP_NUMBERS;
    const whole = sum(linesAt(numbers, 0).forecast);
    byId("group").replaceChildren(...level.groups.map((name) => new Option(groupName(name))));
    const rows = level.groups.map((name, at) => {
      const lines = linesAt(numbers, level.start + at);
      const link = element("button", groupName(name), "link");
      link.onclick = () => {
        byId("group").selectedIndex = at;
        showGroup();
        byId("forecast").scrollIntoView();
      };
      const share = whole ? `${((100 * sum(lines.forecast)) / whole).toFixed(1)}%` : "–";
      const figures = [amount(sum(lines.forecast)), share, ...lines.range.map(amount)];
      return [link, ...figures, change(lines.onLastYear), change(lines.onPrevious)];
    });
    const header = ["Expected units", "Share", "Low (p10)", "High (p90)", "On last year", "On previous forecast"];
    fillTable(byId("breakdown").firstElementChild, [level.name, ...header], rows);
  }
  return showGroup();
}

function listMatches(skus, note = "") {
  const items = skus.slice(0, MATCHES).map((sku, at) => {
    const item = element("li", sku.id);
    item.append(element("span", sku.values.slice(0, 4).join(" · "), "quiet"));
    item.setAttribute("role", "option");
    item.setAttribute("aria-selected", at === 0);
    item.onclick = () => showSku(sku);
    return item;
  });
  if (note) items.push(element("li", note, "quiet"));
  byId("matches").replaceChildren(...items);
  byId("matches").hidden = !items.length;
  byId("search").setAttribute("aria-expanded", items.length > 0);
}

byId("search").oninput = byId("search").onfocus = ({ target, type }) => {
  if (type === "focus") target.select();
  const skus = findSkus(target.value);
  const more = skus.length > MATCHES ? `and ${amount(skus.length - MATCHES)} more: keep typing` : "";
  listMatches(skus, skus.length ? more : "No SKU on this page matches.");
};
byId("search").onblur = () => listMatches([]);
byId("matches").onmousedown = (event) => event.preventDefault(); // or the list would close before the click
byId("search").onkeydown = (event) => {
  const options = [...byId("matches").querySelectorAll("[role=option]")];
  const at = options.findIndex((option) => option.getAttribute("aria-selected") === "true");
  const step = { ArrowDown: 1, ArrowUp: options.length - 1 }[event.key];
  if (event.key === "Enter" && !event.isComposing) options[at]?.click();
  if (event.key === "Escape") listMatches([]);
  if (step === undefined) return;
  event.preventDefault();
  options.forEach((option, index) => option.setAttribute("aria-selected", index === (at + step) % options.length));
};

byId("level").append(
  new Option("All SKUs", "total"),
  ...SERIES.levels.map((level, at) => new Option(`By ${level.name}`, at)),
  Object.assign(new Option("One SKU", "sku"), { hidden: true }),
);
for (const link of document.querySelectorAll("button[data-row]")) {
  link.onclick = () => {
    showSku(SKUS[link.dataset.row], "backtest" in link.dataset);
    byId("forecast").scrollIntoView();
  };
}
byId("level").onchange = showLevel;
byId("group").onchange = showGroup;
byId("span").onchange = drawForecast;
showLevel();
