// A view's address is the page's fragment: a name and its parameters, as in #sku?id=0012.

function addressOf(name, parameters = {}) {
  const query = new URLSearchParams(parameters).toString();
  return `#${name}${query && "?"}${query}`;
}

const skuAddress = (id) => addressOf("sku", { id });
const groupAddress = (by, name) => addressOf("group", { by, name });

function here() {
  const [name, ...query] = location.hash.slice(1).split("?");
  return { name, parameters: new URLSearchParams(query.join("?")) };
}

// Records a change that the view has already made. A null removes a parameter. Back undoes only a `step`.
function remember(changes, { step = false, name = here().name } = {}) {
  const { parameters } = here();
  for (const [key, value] of Object.entries(changes)) {
    if (value === null) parameters.delete(key);
    else parameters.set(key, value);
  }
  try {
    history[step ? "pushState" : "replaceState"](null, "", addressOf(name, parameters));
  } catch {
    // Some browsers refuse many changes in a short time. The view is right, and only its address lags.
  }
}
