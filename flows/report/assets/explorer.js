// The views of the forecast: all SKUs, a level, a group, a location and a SKU.
// Each function gathers what its view shows, and gives a function that puts it on the page.

const SPANS = [["26", "6 months"], ["52", "1 year"], ["104", "2 years"], ["156", "3 years"]];
const USUAL_SPAN = "52";
const isLocation = (level) => level === "location" && "locations" in DATA.lists;

// `said` has the sentences under each heading. `lists` are functions that make them.
function seriesView({ title, level, lines, said, links = [], style, story, lists = [] }) {
  const show = () => {
    markLevel(level);
    byId("links").replaceChildren(...links);
    byId("said").replaceChildren(...Object.entries(said).filter(([, words]) => words?.length).map(([heading, words]) =>
      element("article", [element("h3", heading), ...words.map((sentence) => element("p", sentence))])));
    byId("series-lists").replaceChildren(...lists.map((make) => make().element));
    byId("stock").hidden = !hasStock(lines);
    showSizes(style);
    fillWeeks(lines);
    const chart = (span) => drawForecast(lines, Number(span) || Number(USUAL_SPAN), Boolean(story));
    const span = here().parameters.get("weeks") ?? USUAL_SPAN;
    byId("span").replaceChildren("History", choice("History", SPANS, span, (weeks) => {
      remember({ weeks });
      chart(weeks);
    }));
    return Promise.all([chart(span), hasStock(lines) && drawStock(lines, story)]);
  };
  return { section: "series", nav: isLocation(level) ? "locations" : "forecast", title, show };
}

function markLevel(level) {
  const chip = (text, href, isCurrent) => Object.assign(link(text, href), { ariaCurrent: isCurrent ? "true" : null });
  for (const chips of document.querySelectorAll(".levels")) {
    chips.replaceChildren(
      chip("All SKUs", "#forecast", level === null),
      ...[...LEVELS.keys()].map((by) => chip(capital(by), addressOf("forecast", { by }), by === level)),
    );
  }
}

function stockOfGroup(lines) {
  if (!hasStock(lines)) return [];
  const [arriving, ordered] = [sum(lines.arriving), sum(lines.ordered)];
  return [
    `${amount(lines.stock[0])} on hand${arriving ? `, and open orders bring ${amount(arriving)} in these weeks` : ""}.`,
    ordered ? `Order ${amount(ordered)} now.` : "Order nothing this week.",
  ];
}

async function totalView() {
  const lines = await groupLines(0);
  return seriesView({ title: "All SKUs", level: null, lines, said: { Sales: expectation(lines), Stock: stockOfGroup(lines) } });
}

async function levelView(level) {
  if (!LEVELS.has(level)) return missingView(`There are no groups by “${level}” in this report.`);
  const list = await (isLocation(level) ? storedList("locations") : groupList(LEVELS.get(level)));
  const show = () => {
    markLevel(level);
    byId("level-list").replaceChildren(new ListView(list, { first: MORE_ROWS }).element);
  };
  return { section: "level", nav: isLocation(level) ? "locations" : "forecast", title: `Forecast by ${level}`, show };
}

async function groupView(level, name) {
  if (!hasGroup(level, name)) return missingView(`This report has no view of ${level} “${name}”.`);
  const lines = await groupLines(LEVELS.get(level).rows.get(name));
  const title = `${capital(level)} ${orBlank(name)}`;
  if (isLocation(level)) return locationView(name, title, lines);
  const skus = SKUS.filter((sku) => labelOf(sku, level) === name);
  const isPartial = SKUS.length < SERIES.count;
  const members = skuList("Its SKUs", skus, {
    note: isPartial ? "Only the SKUs that this page holds are listed. The figures above count them all." : "",
    empty: "This page holds none of its SKUs. forecast.csv has them all.",
  });
  const hasOrder = level === "supplier" && "purchase-orders" in DATA.lists;
  const style = level === "colourway" && skus.length ? labelOf(skus[0], SERIES.named.style) : undefined;
  return seriesView({
    title, level, lines,
    said: { Sales: expectation(lines), Stock: stockOfGroup(lines) },
    links: hasOrder ? [link("Its purchase order", addressOf("purchase-orders", { supplier: name }))] : [],
    style: level === SERIES.named.style ? name : style,
    lists: [() => new ListView(members)],
  });
}

async function locationView(name, title, lines) {
  const [places, placed] = await Promise.all(["locations", "placed"].map(storedList));
  const [row] = narrowed(places, places.rows, { location: name });
  const [onHand, sends, receives] = ["on_hand", "sends", "receives"].map((key) => row[placeOf(places, key)]);
  const said = { Sales: expectation(lines), Stock: onHand === undefined ? [] : [`${amount(onHand)} on hand.`] };
  const lists = [() => new ListView(placed, { fixed: { location: name } })];
  if ("transfers" in DATA.lists) {
    const moves = await storedList("transfers");
    said.Stock.push(`This week it sends ${amount(sends)} and receives ${amount(receives)}.`);
    const own = { ...moves, split: null, note: "", empty: "Nothing this week." };
    const side = (title, end, prefix) => () => new ListView(own, { title, fixed: { [end]: name }, prefix });
    lists.unshift(side(`To send from ${name}`, "from", "send."), side(`To receive at ${name}`, "to", "receive."));
  }
  return seriesView({ title, level: "location", lines, said, lists });
}

async function skuView(id) {
  const sku = SKU_BY_ID.get(id);
  if (!sku) return missingView(`This report has no view of SKU “${id}”.`);
  const [lines, story, placed] = await Promise.all([skuLines(sku), skuStory(sku), DATA.lists.placed && storedList("placed")]);
  const links = SERIES.labels.map((level, at) => [level, sku.labels[at]]).filter(([, name]) => name).map(([level, name]) =>
    element("span", [`${capital(level)} `, hasGroup(level, name) ? link(name, groupAddress(level, name)) : name]));
  const columns = placed?.columns.map((column) => ({ ...column, shown: !["sku", "trait"].includes(column.kind), facet: false }));
  return seriesView({
    title: `SKU ${id}`, lines, story, links,
    said: { Stock: story.stock, Order: story.order, Sales: [expectation(lines).join(" "), ...story.why] },
    style: labelOf(sku, SERIES.named.style),
    lists: placed ? [() => new ListView({ ...placed, columns }, { title: "By location", fixed: { sku: id } })] : [],
  });
}
