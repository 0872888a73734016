// The view of money by month.

async function moneyView() {
  const [total, categories] = await Promise.all([storedList("money"), DATA.lists.categories && storedList("categories")]);
  const column = (key) => total.rows.map((row) => row[placeOf(total, key)] ?? null);
  const money = (value) => `${amount(value)}${DATA.currency && " "}${DATA.currency}`;
  const sums = [
    ["revenue", (text) => `Revenue of ${text} is expected over ${counted(WEEKS.forecast.length, "week")}.`],
    ["margin", (text) => `The margin on it is ${text}.`],
    ["lost_revenue", (text) => `Another ${text} is lost for lack of stock.`],
    ["to_buy", (text) => `Stock that costs ${text} remains to be bought.`],
  ];
  const show = () => {
    const known = sums.filter(([key]) => sum(column(key)));
    byId("money-facts").textContent = known.map(([key, say]) => say(money(sum(column(key))))).join(" ");
    byId("money-lists").replaceChildren(
      new ListView(total, { first: MORE_ROWS }).element,
      ...(categories ? [new ListView(categories, { prefix: "by.", first: 2 * FIRST_ROWS }).element] : []),
    );
    return drawMoney(column);
  };
  return { section: "money", nav: "money", title: "Money", show };
}

function drawMoney(column) {
  const weeks = column("weeks");
  const months = column("month").map((each, at) => `${month(each)}<br>${counted(weeks[at], "week")}`);
  const bars = (name, key, color, more) => ({
    type: "bar", name, x: months, y: column(key), marker: { color }, hovertemplate: `${name}: %{y:,.0f}<extra></extra>`, ...more,
  });
  const distance = (key) => column(key).map((bound, at) => bound - column("revenue")[at]);
  const range = { array: distance("revenue_p90"), arrayminus: distance("revenue_p10").map((each) => -each), color: INK };
  const traces = [
    bars("Revenue, with its likely range", "revenue", BLUE, { error_y: { type: "data", symmetric: false, ...range } }),
    bars("Margin", "margin", GREEN),
    bars("Lost revenue", "lost_revenue", ORANGE),
  ];
  return draw("money-chart", traces, { xaxis: axis("", { type: "category" }), yaxis: axis("", { rangemode: "tozero" }) });
}
