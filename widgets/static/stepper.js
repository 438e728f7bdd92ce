// What the stepper tells the kernel of the user's hand, with places in the units of the drawing:
//   move-node    a node is dropped here
//   click-board  a click, or a double click, on an empty spot
// and the keys, as the actions in KEYS. It also keeps the table's marked row in sight.

const DRAG_PIXELS = 4;
// A presenter's remote sends Page Up and Page Down, and F5 to start.
const KEYS = {
  PageDown: ["forward"], ArrowRight: ["forward"], PageUp: ["back"], ArrowLeft: ["back"], Home: ["first"], End: ["last"],
  r: ["next-route"], 2: ["next-pruning", 2], 3: ["next-pruning", 3], Delete: ["remove"], Escape: ["deselect"],
};

function placeIn(svg, { clientX, clientY }) {
  const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(svg.getScreenCTM().inverse());
  return { x, y };
}

// A copy follows the hand. The node itself moves when the kernel has agreed.
function dragNodes(model, on) {
  let hasDragged = false;
  on("pointerdown", (start) => {
    hasDragged = false;
    const node = start.target.closest(".kspwlo-vertex[data-action]");
    if (!node || start.button !== 0) return;
    const svg = node.ownerSVGElement;
    const [ghost, drag, box] = [node.cloneNode(true), new AbortController(), svg.getBoundingClientRect()];
    const within = (value, low, high) => Math.min(Math.max(value, low + 16), high - 16);
    const placeOf = ({ x, y }) =>
      placeIn(svg, { clientX: within(x, box.left, box.right), clientY: within(y, box.top, box.bottom) });
    const follow = (event) => {
      hasDragged ||= Math.hypot(event.x - start.x, event.y - start.y) >= DRAG_PIXELS;
      if (!hasDragged) return;
      const { x, y } = placeOf(event);
      ghost.setAttribute("transform", `translate(${x} ${y})`);
      ghost.classList.add("kspwlo-selected");
      if (!ghost.isConnected) svg.append(ghost);
    };
    const drop = (event) => {
      drag.abort();
      ghost.remove();
      if (hasDragged && event.type === "pointerup") {
        model.send({ action: "move-node", value: node.dataset.value, ...placeOf(event) });
      }
    };
    window.addEventListener("pointermove", follow, { signal: drag.signal });
    for (const type of ["pointerup", "pointercancel"]) window.addEventListener(type, drop, { signal: drag.signal });
  });
  on("click", (event) => {
    if (!event.target.closest(".kspwlo-sketch")) return;
    if (hasDragged) event.stopPropagation();
    else if (event.target.matches("svg[data-editable]")) {
      model.send({ action: "click-board", is_double: event.detail === 2, ...placeIn(event.target, event) });
    }
  });
}

function takeKeys(root, model, signal) {
  const take = (event) => {
    const { target, key } = event;
    if (!(root.contains(target) || root.popover) || event.altKey) return;
    const needsKeys = target.matches("input:not([type=checkbox]), select, .leaflet-container");
    if (needsKeys && !["PageUp", "PageDown", "Escape", "F5"].includes(key)) return;
    const hasModifier = event.ctrlKey || event.metaKey;
    const [action, value] = (hasModifier ? key === "z" && ["undo"] : KEYS[key] ?? KEYS[key.toLowerCase()]) || [];
    if (action) model.send({ action, value });
    else if (!hasModifier && (key === "f" || key === "F5")) root.querySelector(".kspwlo-full-window").click();
    else return;
    event.preventDefault();
    event.stopPropagation();
  };
  window.addEventListener("keydown", take, { capture: true, signal });
}

function followChanges(root, signal) {
  let field;
  const follow = () => {
    const wanted = root.querySelector("[data-focus]");
    if (wanted && wanted !== field) {
      wanted.focus({ preventScroll: true });
      wanted.select();
    }
    field = wanted;
    const list = root.querySelector(".kspwlo-rows");
    if (!list) return;
    list.scrollTop = 0;
    const row = list.querySelector("[aria-current]");
    if (row) list.scrollTop = Math.ceil(row.getBoundingClientRect().bottom - list.getBoundingClientRect().bottom);
  };
  const [changes, sizes] = [new MutationObserver(follow), new ResizeObserver(follow)];
  changes.observe(root, { subtree: true, childList: true, characterData: true, attributeFilter: ["aria-current"] });
  sizes.observe(root);
  signal.addEventListener("abort", () => [changes, sizes].forEach((observer) => observer.disconnect()));
}

function render({ model, el }) {
  const listeners = new AbortController();
  const { signal } = listeners;
  const attach = setInterval(() => {
    const root = el.closest(".kspwlo-stepper");
    if (!root) return;
    clearInterval(attach);
    root.tabIndex = -1; // so that a click anywhere gives it the keys
    dragNodes(model, (type, handler) => root.addEventListener(type, handler, { capture: true, signal }));
    takeKeys(root, model, signal);
    followChanges(root, signal);
  }, 20);
  return () => {
    clearInterval(attach);
    listeners.abort();
  };
}

export default { render };
