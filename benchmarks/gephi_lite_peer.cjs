// Gephi Lite's ForceAtlas2 with its suggested settings, for portraits.py. It reads a network as
// JSON from standard input, and writes the positions and the seconds that they took.
const Graph = require("graphology");
const forceAtlas2 = require("graphology-layout-forceatlas2");

const { start, ties, steps } = JSON.parse(require("fs").readFileSync(0));
const graph = new Graph({ type: "undirected" });
start.forEach(([x, y], node) => graph.addNode(node, { x, y }));
ties.forEach(([i, j, weight]) => graph.addEdge(i, j, { weight }));
const began = performance.now();
const placed = forceAtlas2(graph, { iterations: steps, settings: forceAtlas2.inferSettings(graph) });
const seconds = (performance.now() - began) / 1000;
const positions = start.map((_, node) => [placed[node].x, placed[node].y]);
console.log(JSON.stringify({ positions, seconds }));
