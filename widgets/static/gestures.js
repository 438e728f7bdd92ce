// What the explorer's Page tells the kernel of the user's hand:
//   drag-pin   a pin is held at this place; the next place is sent only once the kernel says that it is ready
//   grab       a slider is held
//   let-go     the pin or the slider is free again
//   move-view  the user pans or zooms
//   remove-pin   the cross of a pin is clicked
//   finish-area  a double click while an area is drawn

const DRAG_PIXELS = 4; // Leaflet's own drag starts at 3.
const RESTING_MILLISECONDS = 35;

function middleOf(element) {
  const box = element.getBoundingClientRect();
  return { x: box.x + box.width / 2, y: box.y + box.height / 2 };
}

function reportGestures(root, model, on, signal) {
  let follow, newest, whenHandRests;
  let isHolding = false;
  let isReady = true;
  let hasMovedView = false;

  const sendNewest = () => {
    if (!isReady || !newest) return;
    model.send(newest);
    [isReady, newest] = [false, undefined];
  };
  model.on("msg:custom", (message) => {
    isReady ||= message.ready;
    // A hand that is still moving is about to give a fresher place.
    clearTimeout(whenHandRests);
    whenHandRests = setTimeout(sendNewest, RESTING_MILLISECONDS);
  });

  const followPin = (pin, start) => {
    const [held, middle] = [middleOf(pin.parentElement), middleOf(pin.closest(".leaflet-container"))];
    return ({ x, y }) => {
      if (!isHolding && Math.hypot(x - start.x, y - start.y) < DRAG_PIXELS) return;
      isHolding = true;
      root.toggleAttribute("data-dragging", true); // covers the map, so that no route lights up under the pin
      const [right, down] = [held.x + x - start.x - middle.x, held.y + y - start.y - middle.y];
      newest = { action: "drag-pin", pin: pin.textContent, right, down };
      sendNewest();
    };
  };

  const moveView = () => {
    if (hasMovedView) return;
    hasMovedView = true;
    setTimeout(() => (hasMovedView = false), 100);
    model.send({ action: "move-view" });
  };

  const take = (start) => {
    if (start.button !== 0 || start.target.matches(".kspwlo-remove-pin")) return;
    const pin = start.target.closest(".leaflet-marker-icon")?.querySelector(".kspwlo-pin");
    if (pin) follow = followPin(pin, start);
    else if (start.target.closest(".leaflet-container")) {
      follow = ({ x, y }) => Math.hypot(x - start.x, y - start.y) < DRAG_PIXELS || moveView();
    } else if (start.target.closest(".kspwlo-toolbar .noUi-target")) {
      isHolding = true;
      model.send({ action: "grab" });
    }
  };

  const letGo = () => {
    if (isHolding) {
      setTimeout(() => {
        root.removeAttribute("data-dragging");
        model.send({ action: "let-go" }); // after the pin has said where it was dropped
      });
    }
    [follow, newest, isHolding, isReady] = [undefined, undefined, false, true];
  };

  // These two must not reach Leaflet, which would take them for a drag, a click on the map or a zoom.
  const takeCross = (event) => {
    if (!event.target.matches(".kspwlo-remove-pin")) return;
    event.stopPropagation();
    if (event.type === "click") model.send({ action: "remove-pin", pin: event.target.parentElement.textContent });
  };
  // Its first click may have finished the area already, so what counts is whether one was being drawn before that.
  let wasDrawing = false;
  const finishArea = (event) => {
    if (event.type === "mousedown" && event.detail === 1) wasDrawing = root.matches(".kspwlo-drawing-area");
    if (event.detail < 2 || !wasDrawing || !event.target.closest(".leaflet-container")) return;
    event.stopImmediatePropagation();
    if (event.type === "dblclick") model.send({ action: "finish-area" });
  };
  for (const type of ["mousedown", "touchstart", "click", "dblclick"]) on(type, takeCross, true);
  for (const type of ["mousedown", "click", "dblclick"]) on(type, finishArea, true);
  on("pointerdown", take, true);
  window.addEventListener("pointermove", (event) => follow?.(event), { capture: true, signal });
  for (const type of ["pointerup", "pointercancel"]) window.addEventListener(type, letGo, { capture: true, signal });
  on("wheel", ({ target }) => target.closest(".leaflet-container") && moveView(), true);
  on("dblclick", ({ target }) => target.closest(".leaflet-container") && moveView(), true);
  on("click", ({ target }) => target.closest(".leaflet-control-zoom") && moveView(), true);
  // Leaflet pans to a pin that gets the focus out of sight.
  const isOutOfSight = (pin) => {
    const [{ x, y }, map] = [middleOf(pin), pin.closest(".leaflet-container").getBoundingClientRect()];
    return x < map.left || x > map.right || y < map.top || y > map.bottom;
  };
  on("focus", ({ target }) => target.matches(".leaflet-marker-icon") && isOutOfSight(target) && moveView(), true);
  const isMapKey = ({ target, key }) => target.matches(".leaflet-container") && /^(Arrow.*|[-+=_])$/.test(key);
  on("keydown", (event) => isMapKey(event) && moveView(), true);
}

