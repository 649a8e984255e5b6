// Draws the network with Plotly, makes it answer to clicks, and keeps its labels right for its size.
// pcabm/ui/picture/stage.py sends the figure and `data`, and hears "picked", "seen" and "save". A
// thumbnail is only drawn.

const CHECK_MS = 50;
const QUIET_MS = 350;
const RETRY_MS = 1500;
const PLOTLY_MS = 3000;
const MOST_MAGNIFIED = 1.4;
const MOST_SHRUNK = 2.5;
const ANCHORS = { left: 0, center: -50, right: -100 };
const ESCAPED = { lt: "<", gt: ">", amp: "&" };
const UNSEEN_SHIFT = 1e-4; // of the plot's side
const UNSEEN_GROWTH = 0.05; // of a node's diameter

// This module may be loaded more than once, and its memory must outlast that.
if (!window.pcabmPicture) {
  window.pcabmPicture = { reportAt: Infinity };
  for (const input of ["pointerdown", "click", "keydown"]) {
    document.addEventListener(input, noteInput, true);
  }
}
const memory = window.pcabmPicture;

// Streamlit's Plotly is used if it is there, which spares the browser a second one. Nothing promises
// that it is, so after a wait the app's own copy is fetched.
function hasPlotly() {
  memory.Plotly ??= window.Plotly;
  memory.wantedAt ??= performance.now();
  if (!memory.Plotly && performance.now() - memory.wantedAt > PLOTLY_MS) {
    memory.fetching ??= fetchPlotly().catch(() => {
      Object.assign(memory, { fetching: null, wantedAt: performance.now() });
    });
  }
  return Boolean(memory.Plotly);
}

async function fetchPlotly() {
  const source = await (await fetch(new URL("pcabm-plotly.js", location.href))).text();
  const module = { exports: {} };
  new Function("module", source)(module);
  memory.Plotly ??= module.exports;
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// A message that reaches the app while it answers a click can undo a change of page, and a slow app
// gives no sign that it is answering. So the view is reported only if the user's last act needs it.
function noteInput(event) {
  const { target, type } = event;
  if (!target.closest?.(".st-key-picture, .dragcover")) memory.reportAt = Infinity;
  // The click and the view go as one message, so that the preview never shows an earlier view.
  const isSaving = type === "click" && target.closest?.(".st-key-save_figure button");
  if (isSaving && memory.chart?.isConnected && memory.chart.state) {
    event.stopPropagation();
    memory.send("save", memory.seen);
  }
}

function pick(what) {
  memory.reportAt = Infinity;
  memory.send("picked", { figure: memory.data.figure, ...what });
}

function hook(chart) {
  let onSomething = false;
  const choose = (what) => {
    onSomething = true;
    // A finger never leaves a node as a pointer does, so its tooltip would stay.
    setTimeout(() => memory.Plotly.Fx.unhover(chart));
    pick(what);
  };
  // In the picture of discs, a point stands for the community whose negative it holds.
  chart.on("plotly_click", ({ points: [{ customdata: node }] }) =>
    choose(node < 0 ? { community: -node } : { nodes: [node] }),
  );
  chart.on("plotly_legendclick", ({ data, curveNumber }) => {
    if (data[curveNumber].meta) choose({ community: data[curveNumber].meta });
  });
  chart.on("plotly_selected", (event) => {
    if (!event?.lassoPoints) return;
    const nodes = event.points.map((point) => point.customdata).filter((node) => node >= 0);
    // The loop is rubbed out even if it holds the same nodes as before.
    memory.redraw = true;
    choose({ nodes, lasso: true });
  });
  chart.addEventListener("pointerdown", () => (onSomething = false), true);
  chart.addEventListener("click", ({ target, detail }) => {
    if (detail > 1 || !target.matches(".nsewdrag")) return;
    setTimeout(() => onSomething || memory.data.emphasis.fade === 1 || pick({}));
  });
  // The wheel scrolls the page. With Ctrl, which a pinch also sends, it zooms.
  chart.addEventListener("wheel", (event) => event.ctrlKey || event.stopPropagation(), true);
  chart.on("plotly_relayouting", (change) => {
    chart.moving = true;
    const range = (axis) =>
      [0, 1].map((end) => change[`${axis}.range[${end}]`] ?? chart.layout[axis].range[end]);
    placeLabels(chart, range("xaxis"), range("yaxis"));
  });
  chart.on("plotly_relayout", (change) => {
    chart.moving = false;
    if (memory.busy) return;
    if ("xaxis.range[0]" in change || "yaxis.range[0]" in change) {
      const { xaxis, yaxis } = chart.layout;
      memory.zoom = { frame: memory.data.frame, x: [...xaxis.range], y: [...yaxis.range] };
    } else if ("xaxis.range" in change || "xaxis.autorange" in change) {
      memory.zoom = null;
      memory.redraw = true;
    } else return;
    memory.reportAt = performance.now() + QUIET_MS;
  });
}

// The ranges that fill the plot with the whole picture, or with the part zoomed to. A large screen
// shows a smaller plot magnified, names and all, and it is that plot which the view describes.
function viewOf(pixels, data) {
  const [low, high] = data.bounds;
  const whole = { x: [low[0], high[0]], y: [low[1], high[1]] };
  const fitting = ({ x, y }) => Math.min(pixels[0] / (x[1] - x[0]), pixels[1] / (y[1] - y[0]));
  const magnify = clamp(fitting(whole) / (1.1 * data.nominal), 1, MOST_MAGNIFIED);
  const part = memory.zoom?.frame === data.frame ? memory.zoom : whole;
  const [width, height] = pixels.map((length) => length / magnify);
  const scale = fitting(part) / magnify;
  const around = ([a, b], length) => [(a + b - length / scale) / 2, (a + b + length / scale) / 2];
  const shrink = clamp(data.nominal / scale, 1, MOST_SHRUNK);
  const view = { width, height, x: around(part.x, width), y: around(part.y, height), shrink };
  return { scale, magnify, view, part, sizeref: shrink / magnify };
}

function themeOf(chart) {
  const { color, fontFamily } = getComputedStyle(chart);
  return { color, fontFamily, paper: getComputedStyle(chart.closest(".stApp")).backgroundColor };
}

function template({ color, fontFamily, paper }) {
  const font = { color, family: fontFamily, size: 12 };
  const hoverlabel = { bgcolor: paper, bordercolor: "rgba(140,146,155,0.5)", font };
  return {
    layout: { font, hoverlabel, paper_bgcolor: paper, plot_bgcolor: paper },
    data: Object.fromEntries(
      ["scatter", "scattergl"].map((type) => [
        type,
        [{ marker: { colorbar: { outlinewidth: 0 } } }],
      ]),
    ),
  };
}

// Labels are plain elements over the plot. As Plotly's annotations, each would cost a layout of the
// page, and any change to them would draw every node again.
function drawLabels(chart, { scale, magnify, view }, { emphasis }, { paper }) {
  chart.labels ??= chart.appendChild(
    Object.assign(document.createElement("div"), { className: "labels" }),
  );
  const plot = chart.querySelector(".nsewdrag");
  const [left, top, width, height] = ["x", "y", "width", "height"].map(
    (name) => `${plot.getAttribute(name)}px`,
  );
  Object.assign(chart.labels.style, { left, top, width, height });
  chart.labels.style.setProperty("--paper", paper);
  const shown = emphasis.labels.filter((label) => parseFloat(label.name) <= scale);
  chart.labels.replaceChildren(...shown.map((label) => labelElement(label, magnify)));
  placeLabels(chart, view.x, view.y);
}

function labelElement(label, magnify) {
  const { text, font, bgcolor, xanchor, xshift, yshift, name } = label;
  const textContent = text.replace(/&(lt|gt|amp);/g, (_, sign) => ESCAPED[sign]);
  const element = Object.assign(document.createElement("span"), { label, textContent });
  Object.assign(element.style, {
    font: `${font.weight ?? 400} ${magnify * font.size}px/1.2 ${font.family}`,
    translate: `calc(${ANCHORS[xanchor]}% + ${magnify * xshift}px) calc(-50% - ${magnify * yshift}px)`,
  });
  if (bgcolor) {
    Object.assign(element.style, { background: bgcolor, color: font.color });
    element.className = "badge";
    element.onclick = () => pick({ community: Number(name.split(" ")[1]) });
  }
  return element;
}

function placeLabels(chart, [left, right], [bottom, top]) {
  for (const element of chart.labels?.children ?? []) {
    const across = (element.label.x - left) / (right - left);
    const down = (top - element.label.y) / (top - bottom);
    element.hidden = Math.min(across, down) < 0 || Math.max(across, down) > 1;
    Object.assign(element.style, { left: `${100 * across}%`, top: `${100 * down}%` });
  }
}

const isVector = () => memory.figure.data.every((trace) => trace.type === "scatter");

// Plotly can fade nodes only by drawing them all again. So it does that for WebGL alone, and
// otherwise a class does it.
const bright = ({ emphasis }) => emphasis.points.map((points) => (isVector() ? null : points));

function fade(chart, { emphasis: { points } }) {
  const traces = memory.figure.data;
  const lit = new Set(
    points.flatMap((own, at) => (own ?? []).map((one) => traces[at].customdata[one])),
  );
  const isPicked = points.some(Boolean);
  for (const point of chart.querySelectorAll(".scatterlayer .point")) {
    point.classList.toggle("faded", isPicked && !lit.has(point.__data__.data));
  }
}

function shapesWith({ shapes, fade }, own) {
  return [...own.map((shape) => ({ ...shape, opacity: fade })), ...shapes];
}

// The legend decides how large the plot is, so this expects one like the last. `adjust` corrects it.
function draw(chart, data, theme, [width, height]) {
  const { data: plain, layout, config } = memory.figure;
  const [across, down] = memory.margins ?? [0, layout.margin.t + layout.margin.b];
  const fitted = viewOf([width - across, height - down], data);
  const { sizeref, part } = fitted;
  const traces = plain.map((trace, index) => ({
    ...trace,
    selectedpoints: bright(data)[index],
    marker: { ...trace.marker, sizeref },
  }));
  chart.shown = { pick: data.pick, sizeref };
  memory.redraw = false;
  return memory.Plotly.react(
    chart,
    traces,
    {
      ...layout,
      width,
      height,
      template: template(theme),
      dragmode: chart.layout?.dragmode ?? layout.dragmode,
      shapes: shapesWith(data.emphasis, layout.shapes ?? []),
      xaxis: { ...layout.xaxis, range: [...part.x] },
      yaxis: { ...layout.yaxis, range: [...part.y] },
    },
    config,
  );
}

// Any change but to the shapes makes Plotly draw every node again, so only what shows is changed.
function adjust(chart, data, { view, sizeref }) {
  const { shown, layout } = chart;
  const isAt = ({ range }, [low, high]) =>
    Math.abs(range[0] - low) + Math.abs(range[1] - high) < UNSEEN_SHIFT * (high - low);
  const isInPlace = isAt(layout.xaxis, view.x) && isAt(layout.yaxis, view.y) && !memory.redraw;
  const isSized = Math.abs(sizeref / shown.sizeref - 1) < UNSEEN_GROWTH;
  if (isInPlace && isSized && shown.pick === data.pick) return;
  const shapes = shapesWith(data.emphasis, (layout.shapes ?? []).slice(0, data.ownShapes));
  shown.pick = data.pick;
  if (isInPlace && isSized && isVector()) return memory.Plotly.relayout(chart, { shapes });
  shown.sizeref = sizeref;
  memory.redraw = false;
  return memory.Plotly.update(
    chart,
    { selectedpoints: bright(data), "marker.sizeref": sizeref },
    { "xaxis.range": view.x, "yaxis.range": view.y, shapes, selections: [] },
  );
}

async function check() {
  const { chart, data, figure } = memory;
  if (!hasPlotly() || !chart?.clientWidth || !data || figure.id !== data.figure) return;
  if (memory.busy || chart.moving) return;
  const theme = themeOf(chart);
  const size = [chart.clientWidth, chart.clientHeight];
  const drawing = JSON.stringify([data.figure, size, theme]);
  memory.busy = true;
  try {
    if (chart.drawing !== drawing) {
      const isNew = !chart.drawing;
      Object.assign(chart, { drawing, state: null });
      Object.assign(chart.parentElement, { role: "figure", ariaLabel: data.description });
      await draw(chart, data, theme, size);
      if (isNew) hook(chart);
    }
    const plot = chart.querySelector(".nsewdrag");
    const pixels = ["width", "height"].map((side) => Number(plot.getAttribute(side)));
    memory.margins = size.map((length, side) => length - pixels[side]);
    const fitted = viewOf(pixels, data);
    memory.seen = JSON.stringify({ frame: data.frame, view: fitted.view });
    const state = JSON.stringify([data.pick, fitted.view, fitted.magnify]);
    if (chart.state !== state || memory.redraw) {
      await adjust(chart, data, fitted);
      fade(chart, data);
      drawLabels(chart, fitted, data, theme);
    } else report(memory.seen);
    chart.state = state;
  } finally {
    memory.busy = false;
  }
}

// Tells the app what is on show, so that a saved figure can match it.
function report(seen) {
  const isIdle = document.querySelector(".stApp[data-test-script-state=notRunning]");
  if (!isIdle || performance.now() < memory.reportAt) return;
  if (seen === memory.data.seen) return;
  memory.reportAt = performance.now() + RETRY_MS;
  memory.send("seen", seen);
}

function checkThumbnail(chart, { id, data, layout, config }) {
  const width = chart.clientWidth;
  if (!hasPlotly() || !width) return;
  const theme = themeOf(chart);
  const drawing = JSON.stringify([id, width, theme]);
  if (chart.drawing === drawing) return;
  chart.drawing = drawing;
  const sized = { ...structuredClone(layout), width, template: template(theme) };
  memory.Plotly.react(chart, data, sized, config);
}

function holdFigure({ data, parentElement }) {
  const figure = JSON.parse(new TextDecoder().decode(data));
  const chart =
    parentElement.querySelector(".chart") ??
    parentElement.appendChild(Object.assign(document.createElement("div"), { className: "chart" }));
  clearInterval(chart.timer);
  if (figure.isThumbnail) chart.timer = setInterval(checkThumbnail, CHECK_MS, chart, figure);
  else Object.assign(memory, { chart, figure });
  const { timer } = chart;
  return () => {
    clearInterval(timer);
    // A browser has few WebGL contexts to give, so a chart that has left must give its own back.
    setTimeout(() => chart.isConnected || memory.Plotly?.purge(chart));
  };
}

function listen({ data, setTriggerValue }) {
  Object.assign(memory, { data, send: setTriggerValue });
  // Nothing tells when Plotly has loaded or the theme has changed, so the chart is looked at often.
  clearInterval(memory.timer);
  const timer = (memory.timer = setInterval(check, CHECK_MS));
  return () => clearInterval(timer);
}

export default function (component) {
  setTimeout(check);
  return component.data instanceof Uint8Array ? holdFigure(component) : listen(component);
}
