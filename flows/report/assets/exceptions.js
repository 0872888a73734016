// The exceptions' filter.

function listExceptions(kind, most = 12) {
  let matching = 0;
  for (const row of byId("flags").tBodies[0].rows) {
    row.hidden = (kind !== "" && row.dataset.kind !== kind) || ++matching > most;
  }
  for (const chip of byId("kinds").children) {
    chip.setAttribute("aria-pressed", chip.dataset.kind === kind);
    if (chip.dataset.kind === kind) byId("rule").textContent = chip.dataset.rule;
  }
  byId("more").hidden = matching <= most;
  byId("more").onclick = () => listExceptions(kind, most + 50);
}

if (byId("flags")) {
  for (const filter of document.querySelectorAll("#kinds button, .attention a")) {
    filter.onclick = () => listExceptions(filter.dataset.kind);
  }
  listExceptions("");
}
