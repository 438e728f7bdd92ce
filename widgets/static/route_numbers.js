
// The digits on the routes' discs. Leaflet's lines cannot hold text, but they can wear an SVG marker that does.
// So a number travels in the same message as its route, and never lags behind it.
if (!document.getElementById("kspwlo-numbers")) {
  const markers = [];
  const rules = [];
  for (let number = 1; number <= 99; number++) {
    for (const ink of ["white", "black"]) {
      const id = `kspwlo-${ink}-${number}`;
      const text = `<text y="0.36em" fill="${ink}" font-size="${number < 10 ? 14 : 12}">${number}</text>`;
      markers.push(`<marker id="${id}" overflow="visible" viewBox="0 0 20 20" markerWidth="1" markerHeight="1">${text}</marker>`);
      rules.push(`.${id} { marker: url(#${id}); }`);
    }
  }
  document.body.insertAdjacentHTML(
    "beforeend",
    `<svg id="kspwlo-numbers" aria-hidden="true" width="0" height="0" style="position: absolute" text-anchor="middle"
      font-family="Helvetica, Arial, sans-serif" font-weight="700"><style>${rules.join("")}</style>${markers.join("")}</svg>`,
  );
}
