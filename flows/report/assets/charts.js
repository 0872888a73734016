// How every chart looks. Plotly reads markup in its labels, so no name from the sales is ever given to it: names
// stand in the page's own elements, set as text.

// Okabe and Ito's colours. Lines that share a chart also differ in their dashes or markers.
const INK = "#1c2530", BLUE = "#0072b2", ORANGE = "#d55e00", GREY = "#7d8894", PURPLE = "#b5578d", GREEN = "#00805e";

function line(name, x, values, color, { dash = "solid", width = 2, symbol, size = 7, format = amount, ...rest } = {}) {
  const y = Array.from(values, (value) => (Number.isFinite(value) ? value : null));
  // A point with no neighbour draws no line, so it needs a marker.
  const sizes = y.map((_, at) => (symbol || (y[at - 1] == null && y[at + 1] == null) ? size : 0));
  return {
    type: "scatter", mode: sizes.some((each, at) => each && y[at] !== null) ? "lines+markers" : "lines", name, x, y,
    line: { color, dash, width }, marker: { color, symbol, size: sizes, opacity: 1, line: { width: symbol ? 1 : 0, color } },
    text: y.map(format), hovertemplate: `${name}: %{text}<extra></extra>`, ...rest,
  };
}

function band(x, low, high) {
  const edge = { width: 0, legendgroup: "band", mode: "lines" };
  const text = x.map((_, at) => `${amount(low[at])} to ${amount(high[at])}`);
  if (x.length === 1) Object.assign(edge, { mode: "markers", symbol: "line-ew" });
  return [
    line("p10", x, low, BLUE, { ...edge, showlegend: false, hoverinfo: "skip", hovertemplate: undefined }),
    line("Likely range", x, high, BLUE, { ...edge, text, fill: "tonexty", fillcolor: "rgba(0,114,178,0.17)" }),
  ];
}

function axis(title, more = {}) {
  return {
    title: { text: title, standoff: 10, font: { size: 13 } }, automargin: true, fixedrange: true, ticklabelstandoff: 4,
    gridcolor: "#e9edf1", zerolinecolor: "#9aa6b2", ...more,
  };
}

function weekAxis(title, weeks) {
  const ticks = weeks.length <= 8 ? { tickvals: weeks, tickformat: "%-d %b\n%Y" } : {};
  return axis(title, { type: "date", hoverformat: "Week of %-d %b %Y", showgrid: false, ticks: "outside", ...ticks });
}

const unitsAxis = () => axis("Units a week", { rangemode: "tozero", separatethousands: true, minexponent: 6 });

// The library takes longer to start than the rest of the page, so it waits for the first chart.
// The page's policy lists its hash, which lets it run from here.
function draw(id, traces, layout) {
  if (!window.Plotly) document.head.append(element("script", byId("library").textContent));
  return Plotly.react(
    byId(id),
    traces.filter((trace) => trace.y.some((value) => value !== null)),
    {
      font: { family: getComputedStyle(document.body).fontFamily, size: 13, color: INK },
      margin: { l: 10, r: 12, t: 30, b: 10 },
      legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal", font: { size: innerWidth < 500 ? 10 : 13 } },
      showlegend: true, hovermode: "x unified", dragmode: false, ...layout,
    },
    { displayModeBar: false, responsive: true, showTips: false },
  );
}
