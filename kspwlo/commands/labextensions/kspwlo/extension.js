// Loaded by `kspwlo lab` alone. A saved notebook names widgets that ended with their kernel, and ipywidgets shows an
// error in their place. This shows what to do instead. It changes only the page, so it serves a notebook of any age.
{
  const ADVICE =
    "This widget is not running. Run its cell to bring it back: click the cell and press Shift+Enter. " +
    "If it needs the cells above, choose Run All Cells in the Run menu.";

  // ipywidgets gives an output this class only when it has no widget to show.
  // The empty animation reports each such output as it appears, without watching every change to the page.
  const STYLE = `
    @keyframes kspwlo-widget-gone {}
    .jp-OutputArea-output.jupyter-widgets {
      animation: kspwlo-widget-gone 1ms;
      padding: 0.6em 0.9em; border-left: 3px solid var(--jp-brand-color1); background: var(--jp-layout-color2);
    }`;

  const activate = () => {
    document.head.append(Object.assign(document.createElement("style"), { textContent: STYLE }));
    document.addEventListener("animationstart", ({ animationName, target }) => {
      if (animationName === "kspwlo-widget-gone") target.textContent = ADVICE;
    });
  };

  // JupyterLab loads an extension as a container of modules. This one shares no code, so it needs no bundler.
  const module = { __esModule: true, default: { id: "kspwlo:saved-widgets", autoStart: true, activate } };
  window._JUPYTERLAB ??= {};
  window._JUPYTERLAB.kspwlo = { init() {}, get: async () => () => module };
}
