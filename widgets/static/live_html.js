// The browser's half of LiveHtml.

const CHUNK_BYTES = 2 ** 21; // Jupyter drops the connection at a message of 10 MB
const TYPING_MILLISECONDS = 250;

// Change `node`'s children into `wanted`'s in place, so that focus, scrolling and a click under way all survive.
function morph(node, wanted) {
  const old = [...node.childNodes];
  const fresh = [...wanted.childNodes];
  old.slice(fresh.length).forEach((child) => child.remove());
  fresh.forEach((next, index) => {
    const child = old[index];
    if (!child) node.append(next);
    else if (child.nodeName !== next.nodeName || child.dataset?.key !== next.dataset?.key) child.replaceWith(next);
    else if (child.nodeType === Node.TEXT_NODE) child.data === next.data || (child.data = next.data);
    else morphElement(child, next);
  });
}

function morphElement(element, wanted) {
  const value = element.getAttribute("value");
  for (const name of element.getAttributeNames()) {
    if (name !== "open" && !wanted.hasAttribute(name)) element.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (element.getAttribute(name) !== value) element.setAttribute(name, value);
  }
  const chosen = wanted.value;
  morph(element, wanted);
  if (element.type === "checkbox") element.checked = wanted.checked;
  else if (element.nodeName === "SELECT" && element.dataset.action) element.value = chosen;
  else if (element.nodeName === "INPUT" && value !== wanted.getAttribute("value")) element.value = chosen;
}

const purposeOf = (control) =>
  [control.nodeName, ...["data-action", "name", "class"].map((name) => control.getAttribute(name))].join();

// Returns a function that makes a change to `el` and leaves the focus on the same control, wherever that has moved.
// While the control is gone or disabled, the box round it holds the focus: on a neighbour, Enter would do something else.
function focusKeeper(el) {
  let wanted, standIn;
  return (change) => {
    const focused = document.activeElement;
    if (!el.contains(focused)) return change();
    if (focused !== standIn) {
      const boxes = [];
      for (let box = focused.parentElement; el.contains(box); box = box.parentElement) boxes.push(box);
      wanted = { purpose: purposeOf(focused), value: focused.dataset.value, text: focused.textContent, boxes };
    }
    change();
    const isShown = (element) => element.getClientRects().length > 0;
    const fits = (control) => purposeOf(control) === wanted.purpose && !control.disabled && isShown(control);
    const isSame = (control) => fits(control) && control.dataset.value === wanted.value;
    const twins = [focused, ...el.querySelectorAll("button, input, select, summary, a, [tabindex]")].filter(isSame);
    const control = twins.find((twin) => twin.textContent === wanted.text) ?? twins[0] ?? [focused].find(fits);
    standIn = control ? undefined : wanted.boxes.find((box) => isShown(box) && !box.matches("button, label"));
    if (standIn && !standIn.hasAttribute("tabindex")) standIn.tabIndex = -1;
    (control ?? standIn)?.focus({ preventScroll: true });
  };
}

function save(name, content) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([content]));
  link.download = name;
  document.body.append(link); // VS Code saves nothing from a link outside the document
  link.click();
  link.remove();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

async function copy(button, source) {
  getSelection().selectAllChildren(source);
  // The clipboard API is missing on plain HTTP.
  await (navigator.clipboard?.writeText(source.textContent) ?? document.execCommand("copy"));
  const label = button.textContent;
  button.textContent = "Copied";
  setTimeout(() => (button.textContent = label), 1500);
}

async function upload(model, event, input) {
  const files = [...input.files];
  input.value = "";
  if (!files.length) return;
  const total = files.reduce((sum, file) => sum + file.size, 0);
  if (total > Number(input.dataset.limit)) return model.send({ ...event, step: "refused", total });
  model.send({ ...event, step: "begin", total });
  for (const file of files) {
    for (let start = 0; start === 0 || start < file.size; start += CHUNK_BYTES) {
      const chunk = await file.slice(start, start + CHUNK_BYTES).arrayBuffer();
      model.send({ ...event, step: "chunk", name: file.name }, undefined, [chunk]);
    }
  }
  model.send({ ...event, step: "end" });
}

function initialize({ model }) {
  model.on("msg:custom", (message, buffers) => message.download && save(message.download, buffers[0]));
}

function render({ model, el }) {
  const keepingFocus = focusKeeper(el);
  const show = () => {
    const template = document.createElement("template");
    template.innerHTML = model.get("html");
    keepingFocus(() => morph(el, template.content));
  };
  const describe = (control) => ({
    action: control.dataset.action,
    value: control.dataset.value,
    input: control.type === "checkbox" ? control.checked : control.value,
    form: Object.fromEntries(new FormData(control.closest("form") ?? undefined)),
  });
  el.addEventListener("click", ({ target }) => {
    const control = target.closest("[data-action], [data-copy], [data-browse]");
    if (!control || control.matches("input, select, form")) return;
    if ("copy" in control.dataset) copy(control, el.querySelector("pre"));
    else if ("browse" in control.dataset) control.nextElementSibling.click();
    else model.send(describe(control));
  });
  el.addEventListener("change", ({ target }) => {
    if (target.type === "file") upload(model, describe(target), target);
    else if (target.dataset.action) model.send(describe(target));
  });
  let typing;
  el.addEventListener("input", ({ target }) => {
    if (!target.form?.hasAttribute("data-as-you-type")) return;
    clearTimeout(typing);
    typing = setTimeout(() => target.isConnected && model.send(describe(target.form)), TYPING_MILLISECONDS);
  });
  el.addEventListener("submit", (event) => {
    event.preventDefault();
    clearTimeout(typing);
    if (event.target.dataset.action) model.send(describe(event.target));
  });
  model.on("change:html", show);
  show();
}

export default { initialize, render };
