// Printing. Paper gets every row of a list, and a supplier's or a sender's pages show nothing of anyone else's.

let alone = null; // the list whose Print button was pressed

function printAlone(view) {
  alone = view;
  print();
}

function sheetOf(view, title, rows, without) {
  const chosen = view.facets.filter(({ key }) => key !== without && key in view.chosen);
  const notes = [
    `Made on ${DATA.created}. ${counted(rows.length, "row")}.`,
    ...chosen.map((column) => `${titleOf(column)}: ${orBlank(view.chosen[column.key])}.`),
    view.state.filter ? `Only the rows that match “${view.state.filter}”.` : "",
    gapsInSums(view.list, view.columns, rows),
    view.cut,
    DATA.synthetic,
  ];
  const table = tableOf(view.list, view.columns.filter(({ key }) => key !== without), rows, rows);
  return element("div", [element("h3", title), element("p", notes.join(" "), "quiet"), table], "sheet");
}

function sheetsOf(view) {
  const { list, rows } = view;
  if (!list.split || !rows.length) return [sheetOf(view, view.title, rows)];
  const [key, heading] = list.split;
  return grouped(list, rows, key).map(([name, part]) => sheetOf(view, name ? `${heading} ${name}` : list.title, part, key));
}

// Also before the browser's own Print command, which prints the view with its lists whole.
function layOutPaper() {
  const views = [...document.querySelectorAll(".list")].filter((each) => each.offsetParent).map((each) => each.view);
  const only = alone ?? views.find((view) => view.list.split && view.route);
  byId("paper").replaceChildren(...(only ? sheetsOf(only) : []));
  document.body.classList.toggle("alone", Boolean(only));
  for (const view of only ? [] : views.filter((each) => each.all.length)) {
    view.element.querySelector(".whole")?.remove();
    view.element.append(element("div", sheetOf(view, view.title, view.rows), "whole"));
  }
}

function clearPaper() {
  alone = null;
  byId("paper").replaceChildren();
  document.body.classList.remove("alone");
  document.querySelectorAll(".list .whole").forEach((whole) => whole.remove());
}

addEventListener("beforeprint", layOutPaper);
addEventListener("afterprint", clearPaper);
