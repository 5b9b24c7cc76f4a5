// Starts the plots and the diagram of a report. It follows the script of rti_protocol.plots, in one module.

function takeData(parent) {
  const script = parent?.querySelector("script");
  script?.remove();
  return JSON.parse(script?.textContent ?? "null");
}

setEpoch(takeData(document.getElementById("epoch")));
const gallery = new Gallery(document.getElementById("reset"));
gallery.set(new Map([...document.querySelectorAll(".plot")].map((frame) => [frame, takeData(frame)])));
setTimeout(() => gallery.unpackAll());

const diagram = document.querySelector(".diagram");
diagram?.parentNode.scrollTo((diagram.clientWidth - diagram.parentNode.clientWidth) / 2, 0);
const nodes = [...document.querySelectorAll(".node")];
const nameOf = (node) => node.dataset.name;
const nodeLabels = shortenAll(nodes.map(nameOf), Number(diagram?.dataset.room));
// Pointing at a federate leaves only its own arrows lit.
const arrows = document.querySelectorAll(".arrow");
for (const node of nodes) {
  node.querySelector("text").textContent = nodeLabels.get(nameOf(node));
  const isOwn = (arrow) => arrow.dataset.ends.split(" ").includes(node.dataset.number);
  node.onpointerenter = () => arrows.forEach((arrow) => arrow.classList.add(isOwn(arrow) ? "lit" : "dim"));
  node.onpointerleave = () => arrows.forEach((arrow) => arrow.classList.remove("lit", "dim"));
}
