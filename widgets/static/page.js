// The browser's half of Page: what must feel instant, and so never goes through the kernel.

// A route's line and its row in the list share a class that starts like this.
const ROUTE = "kspwlo-id-";

function lightRoutes(root, on) {
  let lit;
  let findTarget = () => null;
  const light = (target) => {
    const holder = root.contains(target) ? target.closest(`[class*="${ROUTE}"]`) : null;
    const name = [...(holder?.classList ?? [])].find((name) => name.startsWith(ROUTE));
    if (!name && !lit) return;
    redraws.disconnect();
    root.querySelectorAll("[data-lit]").forEach((element) => element.removeAttribute("data-lit"));
    root.toggleAttribute("data-pointing", Boolean(name));
    for (const element of name ? root.querySelectorAll(`.${name}`) : []) {
      element.setAttribute("data-lit", "");
      if (element !== holder && name !== lit) reveal(element);
    }
    lit = name;
    if (lit) redraws.observe(root, { subtree: true, childList: true, attributeFilter: ["class", "data-lit"] });
  };
  // A redraw replaces the lit elements, and may put another route, or none, under a pointer that rests.
  const redraws = new MutationObserver(() => light(findTarget()));
  on("pointermove", ({ x, y }) => (findTarget = () => document.elementFromPoint(x, y)), true);
  on("pointerover", ({ target, x, y }) => {
    findTarget = () => document.elementFromPoint(x, y);
    light(target);
  });
  on("focusin", ({ target }) => {
    findTarget = () => document.activeElement;
    light(target);
  });
  on("pointerleave", () => light(null));
  on("focusout", () => light(null));
}

// Unlike scrollIntoView, this leaves the notebook where it is.
function reveal(row) {
  const list = row.closest(".kspwlo-body");
  if (!list) return;
  const [inner, outer] = [row.getBoundingClientRect(), list.getBoundingClientRect()];
  list.scrollTop += Math.min(inner.top - outer.top, 0) + Math.max(inner.bottom - outer.bottom, 0);
}

function labelControls(root) {
  const unlabelled = (selector) => root.querySelectorAll(`${selector}:not([aria-label])`);
  for (const handle of unlabelled(".noUi-handle")) {
    const label = handle.closest(".widget-slider").querySelector("label");
    handle.setAttribute("aria-label", label.title || label.textContent);
    if (!handle.closest(".kspwlo-per-cent")) continue;
    const readOut = (_texts, _index, [share]) => handle.setAttribute("aria-valuetext", `${Math.round(100 * share)} %`);
    handle.closest(".noUi-target").noUiSlider.on("update.kspwlo", readOut);
  }
  unlabelled(".widget-play button:first-child").forEach((button) => button.setAttribute("aria-label", "Play or pause"));
  unlabelled(".leaflet-container").forEach((map) => map.setAttribute("aria-label", "Map"));
}

// Leaflet only watches the window's size.
function watchSize(root, model) {
  const maps = root.getElementsByClassName("leaflet-container");
  const watched = new WeakSet();
  let known, timer;
  const measure = () => {
    const [width, height] = [maps[0]?.clientWidth, maps[0]?.clientHeight];
    if (!width || !height || root.hasAttribute("data-ended")) return;
    window.dispatchEvent(new Event("resize"));
    const size = `${width} ${height}`;
    if (size !== known) requestAnimationFrame(() => model.send({ action: "resize", width, height }));
    known = size;
  };
  const sizes = new ResizeObserver(() => {
    clearTimeout(timer);
    timer = setTimeout(measure, 30);
  });
  // The other widgets' views appear in their own time.
  const poll = setInterval(() => {
    for (const map of maps) {
      if (watched.has(map)) continue;
      watched.add(map);
      sizes.observe(map);
    }
    labelControls(root);
  }, 100);
  return () => {
    clearInterval(poll);
    clearTimeout(timer);
    sizes.disconnect();
  };
}

function quieten(map) {
  // ipyleaflet reports every move and press of the mouse, and a click would queue behind them.
  const send = map.send.bind(map);
  const isWanted = ({ event, type }) => event !== "interaction" || type === "click" || type === "dblclick";
  map.send = (content, ...rest) => isWanted(content) && send(content, ...rest);
  // A map that is closed while it moves still reports the move's end, on which ipyleaflet throws.
  map.once("destroy", () => (map.update_bounds = () => new Promise(() => {})));
}

function quietenMaps(model) {
  const watched = new Set();
  const watch = () => {
    for (const id of model.get("maps").filter((id) => !watched.has(id))) {
      watched.add(id);
      model.widget_manager?.get_model(id).then(quieten, () => {});
    }
  };
  model.on("change:maps", watch);
  watch();
}

// The notebook would take the arrow keys and Enter, so its shortcuts are off here. Saving is let through.
function keepKeys(root, on, signal) {
  root.dataset.lmSuppressShortcuts = "true";
  const isSaving = (event) => (event.ctrlKey || event.metaKey) && event.key?.toLowerCase() === "s";
  const isPlain = (event) => !event.ctrlKey && !event.metaKey && !(event.key === "Enter" && event.shiftKey);
  const decide = (event) => {
    root.toggleAttribute("data-lm-suppress-shortcuts", !isSaving(event));
    // The shortcuts of command mode are bound to whatever has the focus, so their search never gets as far as the root.
    if (root.contains(event.target)) event.target.toggleAttribute("data-lm-suppress-shortcuts", isPlain(event));
  };
  window.addEventListener("keydown", decide, { capture: true, signal });
  on("keydown", (event) => event.key === "Enter" && !event.shiftKey && event.stopPropagation());
}

// As a popover the box lies above all else, where JupyterLab's panels cannot clip it.
function offerFullWindow(root, on, signal) {
  const toggle = () => {
    const isFull = !root.popover;
    root.parentElement.style.minHeight = isFull ? `${root.offsetHeight}px` : ""; // The notebook stays as it is.
    root.popover = isFull ? "manual" : null;
    if (isFull) root.showPopover();
    root.querySelector(".kspwlo-full-window").focus({ preventScroll: true });
  };
  on("click", ({ target }) => target.closest(".kspwlo-full-window") && toggle());
  const leave = (event) => {
    if (event.key !== "Escape" || !root.popover) return;
    event.stopPropagation();
    toggle();
  };
  window.addEventListener("keydown", leave, { capture: true, signal });
}

// Kept in the browser, since it is the one that asks for the tiles, and one server may have many users.
function rememberTiles(root, model, on) {
  const key = "kspwlo-online-map";
  if (!root.matches(".kspwlo-explorer")) return;
  try {
    if (localStorage.getItem(key) === "true") model.send({ action: "recall-tiles" });
    on("change", ({ target }) => target.dataset.action === "tiles" && localStorage.setItem(key, target.checked));
  } catch {
    // A sandboxed page has no storage.
  }
}

function render({ model, el }) {
  const listeners = new AbortController();
  let stopWatching;
  quietenMaps(model);
  const attach = setInterval(() => {
    const root = el.closest(".kspwlo");
    if (!root) return;
    clearInterval(attach);
    const on = (type, handler, capture) => root.addEventListener(type, handler, { capture, signal: listeners.signal });
    keepKeys(root, on, listeners.signal);
    const isExplorer = root.matches(".kspwlo-explorer:not(.kspwlo-stepper)");
    if (isExplorer) reportCommands(root, model, listeners.signal); // first, so that Esc ends a tool before the full window
    offerFullWindow(root, on, listeners.signal);
    rememberTiles(root, model, on);
    if (root.matches(".kspwlo-explorer")) reportGestures(root, model, on, listeners.signal);
    if (isExplorer) reportKeys(root, model, on);
    reportOutages(root, model, listeners.signal);
    lightRoutes(root, on);
    stopWatching = watchSize(root, model);
  }, 20);
  return () => {
    clearInterval(attach);
    listeners.abort();
    stopWatching?.();
  };
}

export default { initialize: ({ model }) => comeBackAfterReload(model), render };
