// The search. Its results are a view of their own, so no chart of an earlier one stays under new text.

const MOST_GROUPS_FOUND = 24;
const GROUPS = [...LEVELS.values()].flatMap(({ name: level, rows }) => [...rows.keys()].map((name) => ({ level, name })));

function find(query) {
  if (!query.trim()) return { groups: [], skus: [], best: null };
  const textsOf = (each) => (each.id === undefined ? [each.name, `${each.level} ${each.name}`] : [each.id, ...each.labels]);
  const found = matching([...GROUPS, ...SKUS], query, textsOf);
  const joined = wordsOf(query).join("");
  const isNamed = (each) => (each.id === undefined ? textsOf(each) : [each.id]).some((text) => wordsOf(text).join("") === joined);
  const skus = found.filter((each) => each.id !== undefined);
  const groups = found.filter((each) => each.id === undefined).sort((a, b) => isNamed(b) - isNamed(a));
  const alone = groups.length === 1 ? groups[0] : found.length === 1 ? skus[0] : null;
  const best = SKU_BY_ID.get(query) ?? SKU_BY_ID.get(query.trim()) ?? skus.find(isNamed) ?? groups.find(isNamed) ?? alone;
  return { groups, skus, best: best && (best.id === undefined ? groupAddress(best.level, best.name) : skuAddress(best.id)) };
}

function resultsView(title, parts) {
  return { section: "search", title, show: () => byId("found").replaceChildren(...parts()) };
}

const missingView = (text) => resultsView("Not found", () => [element("p", text)]);

function searchView(query) {
  const { groups, skus } = find(query);
  if (!query.trim()) return resultsView("Search", () => [element("p", "Type an id, a style and colour, or another name.")]);
  if (!groups.length && !skus.length) return missingView(`Nothing in this report matches “${query}”.`);
  const chips = groups.slice(0, MOST_GROUPS_FOUND).map(({ level, name }) =>
    link(`${capital(level)} ${orBlank(name)}`, groupAddress(level, name)));
  if (groups.length > chips.length) chips.push(element("span", `and ${groups.length - chips.length} more`, "quiet"));
  return resultsView(`Search for “${query}”`, () => [
    element("div", chips, "chips"),
    ...(skus.length ? [new ListView(skuList("SKUs", skus), { first: MORE_ROWS }).element] : []),
  ]);
}

// A search is one step for Back, however many letters it has.
byId("search").oninput = ({ target }) => {
  const isNew = here().name !== "search";
  if (isNew) leave();
  history[isNew ? "pushState" : "replaceState"](null, "", addressOf("search", { q: target.value }));
  showView({ isTyping: true });
};

// Enter opens what the text names. If it names nothing, Enter goes to the results, as the down arrow does.
byId("search").onkeydown = (event) => {
  if (event.isComposing || !["Enter", "ArrowDown"].includes(event.key)) return;
  event.preventDefault();
  const best = event.key === "Enter" && find(event.target.value).best;
  if (best) location.hash = best;
  else if (here().name === "search") byId("found").querySelector("a")?.focus();
};
