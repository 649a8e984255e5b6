// Makes the network's Plotly chart answer to clicks, and keeps its labels right for its size.
// pcabm/ui/picture/stage.py sends `data`, and hears "picked" and "seen".

const CHECK_MS = 50;
const QUIET_MS = 350;
const RETRY_MS = 1500;
const MOST_MAGNIFIED = 1.4;
const MOST_SHRUNK = 2.5;
const UNSEEN_SHIFT = 1e-4; // of the plot's side

// This module may be loaded more than once, and its memory must outlast that.
if (!window.pcabmPicture) {
  window.pcabmPicture = { hooked: new WeakSet(), reportAt: Infinity };
  for (const input of ["pointerdown", "click", "keydown"]) {
    document.addEventListener(input, noteInput, true);
  }
}
const memory = window.pcabmPicture;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// A message that reaches the app while it answers a click can undo a change of page, and a slow app
// gives no sign that it is answering. So the view is reported only if the user's last act needs it.
function noteInput({ target }) {
  if (target.closest?.(".st-key-save_figure")) memory.reportAt = 0;
  else if (!target.closest?.(".st-key-picture, .dragcover")) memory.reportAt = Infinity;
}

function pick(what) {
  memory.reportAt = Infinity;
  memory.send("picked", { figure: memory.data.figure, ...what });
}

function hook(chart) {
  memory.hooked.add(chart);
  let onSomething = false;
  const choose = (what) => {
    onSomething = true;
    pick(what);
  };
  // In the picture of discs, a point stands for the community whose negative it holds.
  chart.on("plotly_click", ({ points: [{ customdata: node }] }) =>
    choose(node < 0 ? { community: -node } : { nodes: [node] }),
  );
  chart.on("plotly_clickannotation", ({ annotation }) =>
    choose({ community: Number(annotation.name.split(" ")[1]) }),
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
  chart.on("plotly_relayouting", () => (memory.moving = true));
  chart.on("plotly_relayout", (change) => {
    memory.moving = false;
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
function viewOf(plot, data) {
  const pixels = ["width", "height"].map((side) => Number(plot.getAttribute(side)));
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
  return { scale, magnify, view };
}

function magnified(label, by, ink) {
  const font = { ...label.font, size: by * label.font.size, ...(label.bgcolor ? {} : ink) };
  return { ...label, font, xshift: by * label.xshift, yshift: by * label.yshift };
}

// Any change but to the labels makes Plotly draw every node again, which a new figure seldom needs.
function changes(chart, data, view, sizeref) {
  const { points, shapes, fade } = data.emphasis;
  const { xaxis, yaxis, meta } = chart.layout;
  const isAt = ({ range }, [low, high]) =>
    Math.abs(range[0] - low) + Math.abs(range[1] - high) < UNSEEN_SHIFT * (high - low);
  const isAsDrawn = !meta.state && !memory.redraw && fade === 1 && sizeref === 1;
  if (isAsDrawn && isAt(xaxis, view.x) && isAt(yaxis, view.y)) return [{}, {}];
  const own = (chart.layout.shapes ?? []).slice(0, data.ownShapes);
  return [
    { selectedpoints: points, "marker.sizeref": sizeref },
    {
      "xaxis.range": view.x,
      "yaxis.range": view.y,
      shapes: [...own.map((shape) => ({ ...shape, opacity: fade })), ...shapes],
      selections: [],
    },
  ];
}

async function check() {
  const { data } = memory;
  const chart = document.querySelector(".st-key-picture .js-plotly-plot");
  const plot = chart?.querySelector(".nsewdrag");
  if (!plot || chart.layout.meta?.figure !== data.figure) return;
  if (!memory.hooked.has(chart)) {
    memory.moving = false;
    hook(chart);
    Object.assign(chart.parentElement, { role: "figure", ariaLabel: data.description });
  }
  if (memory.busy || memory.moving) return;
  const { scale, magnify, view } = viewOf(plot, data);
  // Streamlit's grey for charts is too faint for names among ties.
  const { color } = getComputedStyle(chart.parentElement);
  const paper = getComputedStyle(chart.closest(".stApp")).backgroundColor;
  const ink = { color, shadow: Array(5).fill(`0 0 2.5px ${paper}`).join() };
  const state = JSON.stringify([data.pick, view, magnify, color]);
  if (chart.layout.meta.state === state && !memory.redraw) {
    return report({ frame: data.frame, view });
  }

  const [marks, layout] = changes(chart, data, view, view.shrink / magnify);
  layout.annotations = data.emphasis.labels
    .filter((label) => parseFloat(label.name) <= scale)
    .map((label) => magnified(label, magnify, ink));
  Object.assign(memory, { busy: true, redraw: false });
  try {
    // Told of a new state, Plotly would draw everything again.
    const drawn = window.Plotly.update(chart, marks, layout);
    chart.layout.meta = { ...chart.layout.meta, state };
    await drawn;
  } finally {
    memory.busy = false;
  }
}

// Tells the app what is on show, so that a saved figure can match it.
function report(seen) {
  const isIdle = document.querySelector(".stApp[data-test-script-state=notRunning]");
  if (!isIdle || performance.now() < memory.reportAt) return;
  if (JSON.stringify(seen) === memory.data.seen) return;
  memory.reportAt = performance.now() + RETRY_MS;
  memory.send("seen", JSON.stringify(seen));
}

export default function ({ data, setTriggerValue }) {
  Object.assign(memory, { data, send: setTriggerValue });
  // Streamlit mounts, resizes and replaces the chart without telling, so it is looked at often.
  clearInterval(memory.timer);
  const timer = (memory.timer = setInterval(check, CHECK_MS));
  return () => clearInterval(timer);
}
