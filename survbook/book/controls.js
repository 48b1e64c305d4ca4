// Put a figure with controls in place of the still picture before `script` (see controls.py).
// Points run from 0 to 1000, and the page stretches them, so text keeps its size on a phone.
// The styles are here because a notebook has no style sheet.
function explore(script, { alt, controls, lines, x, y, views }) {
  const add = (parent, tag, attributes = {}, text = "") => {
    const space = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
    const node = parent.appendChild(document.createElementNS(space, tag));
    for (const name in attributes) node.setAttribute(name, attributes[name]);
    node.textContent = text;
    return node;
  };
  const across = (at) => `${at / 10}%`;
  const up = (at) => `${100 - at / 10}%`;
  const ink = (line) => (line.colour === "#222222" ? "currentColor" : line.colour);
  const row = "display: flex; flex-wrap: wrap; justify-content: center; gap: 0 1.3em;";

  const box = document.createElement("div");
  box.className = "survbook-explore";
  box.style = "max-width: 42rem; margin: 0.5rem auto; font-size: 0.9rem";
  const legend = add(box, "div", { style: row });
  for (const line of lines) {
    const key = `border-top: 3px solid ${ink(line)}; width: 1.4em; margin: 0 0.4em 0.25em 0`;
    const entry = add(legend, "span");
    add(entry, "span", { style: `display: inline-block; ${key}` });
    entry.append(line.name);
  }
  add(box, "div", { style: "margin-top: 0.4em" }, y.label);
  const margin = 1 + Math.max(...y.ticks.map(([, text]) => text.length));
  const frame = add(box, "div", { style: `padding: 0.7em 1em 1.6em ${margin + 1}ch` });
  const size = "display: block; width: 100%; height: clamp(13rem, 45vw, 18rem); overflow: visible";
  const plot = add(frame, "svg", { role: "img", "aria-label": alt, fill: "currentColor", style: size });
  add(box, "div", { style: "text-align: center" }, x.label);

  const rule = (at, look) =>
    add(plot, "line", { x2: "100%", y1: up(at), y2: up(at), stroke: "currentColor", ...look });
  for (const [at, text] of y.ticks) {
    rule(at, { opacity: 0.12 });
    add(plot, "text", { x: -6, y: up(at), dy: "0.35em", "text-anchor": "end" }, text);
  }
  for (const [at, text] of x.ticks) {
    add(plot, "text", { x: across(at), y: "100%", dy: "1.3em", "text-anchor": "middle" }, text);
  }
  rule(0, { opacity: 0.6 });
  if (y.reference !== null) rule(y.reference, { opacity: 0.7, "stroke-dasharray": "5 4" });
  const curves = add(plot, "svg", { viewBox: "0 0 1000 1000", preserveAspectRatio: "none" });
  const marks = add(plot, "g");

  const panel = add(box, "div", { style: `${row} margin-top: 0.5em` });
  const inputs = controls.map(({ name, labels, first }) => {
    const label = add(panel, "label", { style: "flex: 1 1 10em; max-width: 20em; margin: 0.2em 0" });
    const title = add(label, "span", {}, name);
    const look = { "aria-label": name, style: "display: block; width: 100%; height: 2.2em; margin: 0" };
    const slides = labels.every((text) => /^-?\d/.test(text));
    const input = slides
      ? add(label, "input", { type: "range", max: labels.length - 1, ...look })
      : add(label, "select", look);
    if (!slides) labels.forEach((text, value) => add(input, "option", { value }, text));
    input.value = first;
    // A browser would otherwise restore an old setting on "back", under the first view.
    input.autocomplete = "off";
    input.oninput = draw;
    // The book's theme turns the page on an arrow key.
    input.onkeydown = (event) => event.stopPropagation();
    return { input, title, slides };
  });

  function draw() {
    let view = 0;
    controls.forEach(({ name, labels }, i) => {
      const { input, title, slides } = inputs[i];
      view = view * labels.length + Number(input.value);
      if (!slides) return;
      title.textContent = `${name}: ${labels[input.value]}`;
      input.setAttribute("aria-valuetext", labels[input.value]);
    });
    curves.replaceChildren();
    marks.replaceChildren();
    const points = (heights) => heights.flatMap((h, i) => (h === null ? [] : `${x.points[i]},${1000 - h}`));
    views[view].forEach(({ y: heights, band, dot }, i) => {
      const fill = ink(lines[i]);
      if (band.length) {
        add(curves, "polygon", { points: [...points(band[0]), ...points(band[1]).reverse()], fill, opacity: 0.18 });
      }
      // A missing value breaks the line.
      const step = (h, j) => `${(heights[j - 1] ?? null) === null ? "M" : "L"}${x.points[j]},${1000 - h}`;
      const d = heights.map((h, j) => (h === null ? "" : step(h, j))).join("");
      const pen = { "stroke-width": 2.4, "stroke-linejoin": "round", "vector-effect": "non-scaling-stroke" };
      add(curves, "path", { d, fill: "none", stroke: fill, ...pen });
      for (const [at, h] of [dot, ...(lines[i].marked ? heights.map((h, j) => [x.points[j], h]) : [])]) {
        if (h !== null && h >= 0 && h <= 1000) add(marks, "circle", { cx: across(at), cy: up(h), r: 4, fill });
      }
    });
    if (views[view].every((curve) => curve.y.every((h) => h === null))) {
      add(marks, "text", { x: "50%", y: "45%", "text-anchor": "middle" }, "No values at this setting");
    }
  }

  draw();
  script.previousElementSibling.replaceWith(box);
}
