// The one component for every list. Its filter, order and length are in the address.

const FIRST_ROWS = 10, MORE_ROWS = 50;

class ListView {
  // `prefix` tells its parameters from those of other lists in the view. `fixed` narrows it for good, by column.
  // `route` is the name that the address takes when the list changes.
  constructor(list, { title = list.title, note = list.note, prefix = "", fixed = {}, first = FIRST_ROWS, route } = {}) {
    Object.assign(this, { list, title, prefix, fixed, first, route });
    this.all = narrowed(list, list.rows, fixed);
    this.facets = list.columns.filter((column) => column.facet && !(column.key in fixed));
    const read = (key) => here().parameters.get(prefix + key);
    const keys = ["filter", "sort", "rows", ...this.facets.map((column) => column.key)];
    this.state = Object.fromEntries(keys.map((key) => [key, read(key)]));
    this.body = element("div", "", "rows");
    this.status = Object.assign(element("p", "", "quiet status"), { role: "status" });
    this.more = element("div", "", "more");
    const parts = this.all.length
      ? [element("p", note, "quiet"), this.controls(), this.body, element("div", [this.status, this.more], "foot")]
      : [element("p", `${list.empty} ${this.cut}`)];
    this.element = Object.assign(element("div", [element("h3", title), ...parts], "list"), { view: this });
    this.draw();
  }

  // The facets' values that have been chosen, and the fixed ones.
  get chosen() {
    const picked = this.facets.map(({ key }) => [key, this.state[key]]).filter(([, value]) => value !== null);
    return { ...this.fixed, ...Object.fromEntries(picked) };
  }

  // A column of names is not shown once it is narrowed to one.
  get columns() {
    return this.list.columns.filter((column) => column.shown && !(column.key in this.chosen && column.kind === "text"));
  }

  get cut() {
    const { rows, count, file } = this.list;
    if (!(count > rows.length)) return "";
    const whole = file ? ` ${file} has every row.` : "";
    return `This list is cut: the page holds ${UP_TO[0](rows.length)} of its ${counted(count, "row")}.${whole}`;
  }

  change(changes, step = false) {
    Object.assign(this.state, changes);
    const named = Object.entries(changes).map(([key, value]) => [this.prefix + key, value]);
    remember(Object.fromEntries(named), { step, name: this.route });
    this.draw();
  }

  controls() {
    const filter = Object.assign(element("input"), { type: "search", value: this.state.filter ?? "" });
    filter.oninput = () => this.change({ filter: filter.value || null });
    const sorts = this.columns.flatMap((column) => [
      [`${column.key}`, `${titleOf(column)} ↑`],
      [`-${column.key}`, `${titleOf(column)} ↓`],
    ]);
    this.sorter = choice("Sort", [[null, "Usual order"], ...sorts], this.state.sort, (sort) => this.change({ sort }));
    const reasons = Object.assign(element("input"), { type: "checkbox" });
    reasons.onchange = () => this.element.classList.toggle("with-reasons", reasons.checked);
    const hasReasons = this.columns.some(({ kind }) => kind === "prose");
    return element("div", [
      ...this.facets.flatMap((column) => this.facet(column)),
      element("label", ["Filter", filter], "filter"),
      element("label", ["Sort", this.sorter], "narrow"),
      ...(hasReasons ? [element("label", [reasons, "Reasons"], "narrow check")] : []),
      element("span", [button("Print", () => printAlone(this)), button("Download", () => this.download())], "send"),
    ], "controls");
  }

  facet(column) {
    const groups = new Map(grouped(this.list, this.all, column.key));
    const value = this.state[column.key];
    if (value !== null && !groups.has(value)) groups.set(value, []);
    if (groups.size < 2 && value === null) return [];
    const options = [...groups].map(([name, rows]) => [name, `${orBlank(name)} (${UP_TO[0](rows.length)})`]);
    const onchange = (name) => this.change({ [column.key]: name }, true);
    const select = choice(titleOf(column), [[null, "All"], ...options], value, onchange);
    return [element("label", [titleOf(column), select])];
  }

  draw() {
    const { list, state } = this;
    this.rows = sorted(list, filtered(list, narrowed(list, this.all, this.chosen), state.filter ?? ""), state.sort ?? "");
    const shown = state.rows === "all" ? this.rows : this.rows.slice(0, Math.max(Number(state.rows) || 0, this.first));
    this.body.replaceChildren(tableOf(list, this.columns, shown, this.rows, (cell, column) => this.head(cell, column)));
    this.body.hidden = !shown.length;
    const left = this.rows.length - shown.length;
    const of = this.rows.length < this.all.length ? ` that match, out of ${UP_TO[0](this.all.length)}` : "";
    const showing = `Showing ${left ? `${UP_TO[0](shown.length)} of ` : ""}${counted(this.rows.length, "row")}${of}.`;
    const notes = [shown.length ? showing : "No row matches.", gapsInSums(list, this.columns, this.rows), this.cut];
    this.status.textContent = notes.filter(Boolean).join(" ");
    const show = (text, rows) => button(text, () => this.showMore(rows, shown.length));
    this.more.replaceChildren(
      ...(left > MORE_ROWS ? [show("Show more", shown.length + MORE_ROWS)] : []),
      ...(left ? [show(`Show all ${UP_TO[0](this.rows.length)}`, "all")] : []),
    );
  }

  head(cell, column) {
    const [up, down] = [column.key, `-${column.key}`];
    const [first, second] = isNumber(column) ? [down, up] : [up, down];
    const sort = this.state.sort === first ? second : first;
    if ([up, down].includes(this.state.sort)) cell.ariaSort = this.state.sort === up ? "ascending" : "descending";
    cell.append(button(titleOf(column), () => {
      this.change({ sort });
      this.sorter.choose(sort);
      this.body.querySelector("[aria-sort] button").focus();
    }));
  }

  // Focus goes on to the first of the new rows.
  showMore(rows, shown) {
    this.change({ rows });
    const row = this.body.querySelector("tbody").rows[shown];
    (row.querySelector("a") ?? Object.assign(row, { tabIndex: -1 })).focus();
  }

  download() {
    const name = [this.list.title, ...Object.values(this.chosen), DATA.series.weeks.forecast[0]].join(" ");
    return downloadSheet(name, this.list.columns, this.rows, this.cut);
  }
}

// A select of [value, text] options. The values stay out of the page, so any name can be one.
function choice(label, options, value, onchange) {
  const select = element("select", options.map(([, text]) => element("option", text)));
  select.ariaLabel = label;
  select.choose = (wanted) => (select.selectedIndex = Math.max(options.findIndex(([each]) => each === wanted), 0));
  select.choose(value);
  select.onchange = () => onchange(options[select.selectedIndex][0]);
  return select;
}
