// What the explorer's Page tells the kernel of the keys:
//   click-cross  Enter on a map, whose middle is at this location
//   step-pin     an arrow on a pin, worth so many pixels right and down
//   remove-pin   Delete on a pin
//   chart-key    a key that moves θ in the chart
//   confirm      Enter in a field that holds the value in use, for which the browser reports no change
//   undo         Ctrl+Z or Cmd+Z
//   escape       Esc, while a click on the map does something else than set the trip

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const CHART_KEYS = [...Object.keys(ARROWS), "PageUp", "PageDown", "Home", "End"];
const STEP_PIXELS = 10;
const LONG_STEP_PIXELS = 50;
const MAP_KEYS_HINT = "Arrow keys pan, + and − zoom, and Enter clicks at the cross.";

function reportKeys(root, model, on) {
  const clickCross = async (container) => {
    while (container.querySelector(".leaflet-pan-anim, .leaflet-zoom-anim")) await new Promise(requestAnimationFrame);
    const map = await model.widget_manager.get_model(model.get("maps")[0]); // The kernel may not know its middle yet.
    model.send({ action: "click-cross", location: map.get("center") });
  };

  const take = (event) => {
    const { target, key } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const pin = target.matches(".leaflet-marker-icon") && target.querySelector(".kspwlo-pin");
    if (pin && key in ARROWS) {
      const [right, down] = ARROWS[key].map((sign) => sign * (event.shiftKey ? LONG_STEP_PIXELS : STEP_PIXELS));
      model.send({ action: "step-pin", pin: pin.textContent, right, down });
    } else if (pin && (key === "Delete" || key === "Backspace")) {
      model.send({ action: "remove-pin", pin: pin.textContent });
    } else if (target.matches(".leaflet-container") && key === "Enter" && !event.shiftKey) {
      if (!event.repeat && root.hasAttribute("data-keyboard")) clickCross(target);
    } else if (target.matches(".kspwlo-chart") && CHART_KEYS.includes(key)) {
      model.send({ action: "chart-key", key });
    } else if (key === "Enter" && target.matches("input[data-action]") && target.value === target.defaultValue) {
      return model.send({ action: "confirm" });
    } else return;
    event.preventDefault();
    event.stopPropagation();
  };
  on("keydown", take, true);
  // The cross is for the keyboard alone. Leaflet's way of taking the focus makes :focus-visible match after a click too.
  on("keyup", ({ key }) => (key === "Tab" || key in ARROWS) && root.toggleAttribute("data-keyboard", true), true);
  on("pointerdown", () => root.removeAttribute("data-keyboard"), true);
  on("focusin", ({ target }) => target.matches(".leaflet-container") && (target.ariaDescription = MAP_KEYS_HINT));
}

// These keys come before the notebook's. They also count when the control that had the focus has gone, as a pin may.
function reportCommands(root, model, signal) {
  let isInUse = false;
  const noteUse = ({ target, type }) => {
    // The notebook gives the focus to the cell round the explorer when nothing else has it.
    if (type === "pointerdown" || !target.contains(root)) isInUse = root.contains(target);
  };
  for (const type of ["pointerdown", "focusin"]) window.addEventListener(type, noteUse, { capture: true, signal });

  const take = (event) => {
    const { target, key } = event;
    if (!(root.contains(target) || root.popover || (isInUse && target.contains(root)))) return;
    const isHalfTyped = target.matches("input:not([type=checkbox])") && target.value !== target.defaultValue;
    const isUndo = (event.ctrlKey || event.metaKey) && !event.shiftKey && !event.altKey && key?.toLowerCase() === "z";
    if (isUndo && isHalfTyped) {
      target.value = target.defaultValue;
    } else if (isUndo) {
      if (!event.repeat) model.send({ action: "undo" });
    } else if (key === "Escape" && root.matches(".kspwlo-has-tool")) {
      model.send({ action: "escape" });
    } else return;
    event.preventDefault();
    event.stopImmediatePropagation();
  };
  window.addEventListener("keydown", take, { capture: true, signal });
}

