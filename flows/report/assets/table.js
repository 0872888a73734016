// A list's rows as a table.

// Money has cents where they are needed to check a sum, as on a purchase order, or where the amounts are small.
function formatOf(list, column) {
  if (column.kind === "money") {
    const at = list.columns.indexOf(column);
    column.cents ??= Boolean(list.split) || list.rows.every((row) => Math.abs(row[at]) < 1000);
    return EXACTLY[column.cents ? 2 : 0];
  }
  const units = (value) => (Math.abs(value) < 10 ? amount(value) : UP_TO[0](value));
  const percent = (value) => `${UP_TO[1](value)}%`;
  return { units, percent, change: signed, date: day, month, text: orBlank }[column.kind] ?? String;
}

const titleOf = ({ title, kind }) => capital(kind === "money" && DATA.currency ? `${title}, ${DATA.currency}` : title);
const classOf = (column) => `${isNumber(column) ? "number" : column.kind}${column.lead ? " lead" : ""}`;

// The view of a cell's SKU or group, if the page holds it.
function addressFor({ kind, level }, value) {
  if (kind === "sku" || (level === "colourway" && !hasGroup(level, value))) return SKU_BY_ID.has(value) && skuAddress(value);
  return hasGroup(level, value) && groupAddress(level, value);
}

// What a reader of the table's last line must know.
function gapsInSums(list, columns, rows) {
  const hasGap = (at) => rows.length > 1 && rows.some((row) => row[at] === null);
  const titles = columns.filter((column) => column.adds && hasGap(list.columns.indexOf(column))).map(({ title }) => title);
  return titles.length ? `The sums leave out what is unknown under ${titles.join(" and ")}.` : "";
}

// `columns` are those to show. `summed` are the rows that the last line adds up. `head` fills a column's heading.
function tableOf(list, columns, rows, summed, head = (cell, column) => cell.append(titleOf(column))) {
  const table = element("table");
  const heads = table.createTHead().insertRow();
  for (const column of columns) head(heads.appendChild(element("th", "", classOf(column))), column);
  const shown = columns.map((column) => ({
    column, at: list.columns.indexOf(column), format: formatOf(list, column), className: classOf(column),
  }));
  const cell = (content, { column, className }) => {
    const made = element("td", content, content === MISSING ? `${className} missing` : className);
    made.dataset.title = titleOf(column);
    return made;
  };
  const body = table.createTBody();
  for (const row of rows) {
    const cells = shown.map((each) => {
      const value = row[each.at];
      if (value === null) return cell(MISSING, each);
      const href = addressFor(each.column, value);
      const text = each.format(value);
      const isName = ["sku", "text", "trait"].includes(each.column.kind);
      return cell(href ? link(text, href) : isName && text ? element("span", text) : text, each);
    });
    body.append(element("tr", cells));
  }
  if (summed.length > 1 && columns.some((column) => column.adds)) {
    const total = (each) => each.format(sum(summed.map((row) => row[each.at])));
    const cells = shown.map((each) => (each.column.adds ? cell(total(each), each) : element("td")));
    cells[0] = element("td", `All ${UP_TO[0](summed.length)}`, "text");
    table.createTBody().append(element("tr", cells, "total"));
  }
  return table;
}

// A table of figures that is not a list. Each row is a label and its figures. A column with no figure is left out.
function fillTable(table, header, rows) {
  const kept = header.map((_, at) => at).filter((at) => rows.some((row) => row[at] !== MISSING));
  const rowOf = (tag, values) => element("tr", kept.map((at) => element(tag, values[at], at ? "number" : "name")));
  table.replaceChildren(element("thead", rowOf("th", header)), element("tbody", rows.map((row) => rowOf("td", row))));
}
