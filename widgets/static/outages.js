// What only the browser can know and say: that it reaches no tiles, or no kernel.

const NO_SERVER =
  "This page has lost its server, so nothing here will answer. If the server has stopped, start it again and reload the page.";
const NO_TILES = "The online map could not be loaded. The streets and routes do not need it.";

function reportOutages(root, model, signal) {
  const kernel = model.widget_manager?.kernel; // Only JupyterLab and Voila are known to have one.
  const tiles = root.getElementsByClassName("leaflet-tile");
  const hasFailed = (tile) => tile.complete && !tile.naturalWidth;
  const outage = () => {
    if (kernel && kernel.connectionStatus !== "connected") return NO_SERVER;
    return tiles.length && [...tiles].every(hasFailed) ? NO_TILES : "";
  };
  const notice = Object.assign(document.createElement("div"), { className: "kspwlo-outage", role: "alert" });
  const poll = setInterval(() => {
    const text = outage();
    if (!text) notice.remove();
    else if (!notice.isConnected || notice.textContent !== text) {
      notice.textContent = text;
      root.append(notice);
    }
  }, 500);
  signal.addEventListener("abort", () => clearInterval(poll));
}

