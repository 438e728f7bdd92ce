// What only the browser can know and say: that it reaches no tiles, or no kernel.

const NO_SERVER =
  "This page has lost its server, so nothing here will answer. If the server has stopped, start it again and reload the page.";
const NO_KERNEL = "This widget is not running, because its kernel was restarted or shut down. Run its cell to bring it back.";
const WIDGET_VIEW = "application/vnd.jupyter.widget-view+json";
const NO_TILES = "The online map could not be loaded. The streets and routes do not need it.";

function reportOutages(root, model, signal) {
  const kernel = model.widget_manager?.kernel; // Only JupyterLab and Voila are known to have one.
  const tiles = root.getElementsByClassName("leaflet-tile");
  const hasFailed = (tile) => tile.complete && !tile.naturalWidth;
  let hasEnded = false;
  const noteEnd = (_, status) => (hasEnded ||= ["restarting", "autorestarting", "terminating", "dead"].includes(status));
  kernel?.statusChanged.connect(noteEnd);
  signal.addEventListener("abort", () => kernel?.statusChanged.disconnect(noteEnd));
  const outage = () => {
    if (hasEnded || kernel?.isDisposed) return NO_KERNEL;
    if (kernel && kernel.connectionStatus !== "connected") return NO_SERVER;
    return tiles.length && [...tiles].every(hasFailed) ? NO_TILES : "";
  };
  const notice = Object.assign(document.createElement("div"), { className: "kspwlo-outage", role: "alert" });
  const poll = setInterval(() => {
    const text = outage();
    root.toggleAttribute("data-ended", text === NO_KERNEL);
    if (!text) notice.remove();
    else if (!notice.isConnected || notice.textContent !== text) {
      notice.textContent = text;
      root.append(notice);
    }
  }, 500);
  signal.addEventListener("abort", () => clearInterval(poll));
}

// A page that is reloaded shows the notebook as it was last saved, which may not name the widgets that its kernel still
// runs. So the page notes them as it goes. This is called again only if this very widget is still there.
function comeBackAfterReload(model) {
  const context = model.widget_manager?.context; // Only JupyterLab has one.
  if (!context) return;
  const key = `kspwlo-outputs ${model.get("layout").model_id}`;
  const codeCells = () => [...(context.model?.cells ?? [])].filter((cell) => cell.type === "code");
  const widgetsOf = (cell) => cell.outputs.toJSON().filter((output) => output.data?.[WIDGET_VIEW]);
  const namesOf = (outputs) => outputs.map((output) => output.data[WIDGET_VIEW].model_id).join();
  const note = () => {
    const outputs = Object.fromEntries(codeCells().map((cell) => [cell.id, widgetsOf(cell)]));
    sessionStorage.setItem(key, JSON.stringify(outputs));
  };
  const restore = () => {
    const noted = JSON.parse(sessionStorage.getItem(key) ?? "{}");
    sessionStorage.removeItem(key);
    for (const cell of codeCells()) {
      const outputs = noted[cell.id];
      if (!outputs?.length || namesOf(outputs) === namesOf(widgetsOf(cell))) continue;
      // Only the names of widgets are put back, and so nothing that the notebook's file brought is trusted.
      const views = outputs.map(({ data }) => ({ [WIDGET_VIEW]: data[WIDGET_VIEW] }));
      cell.outputs.clear();
      cell.trusted = true;
      for (const data of views) cell.outputs.add({ output_type: "display_data", data, metadata: {} });
    }
  };
  context.ready.then(restore).catch(() => {}); // A sandboxed page has no storage.
  window.addEventListener("pagehide", note);
  return () => window.removeEventListener("pagehide", note);
}

