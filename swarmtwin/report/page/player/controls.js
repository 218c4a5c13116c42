// The player's state, and what the user's hands do to it. Text enters the page only as `textContent`.

const byId = (id) => document.getElementById(id);
byId("player").hidden = false;

const view = { time: 0, playing: false, uav: -1, link: -1, links: run.uavs > 40 ? "failing" : "all" };
const [scene, matrix] = [new Scene(byId("scene")), new Matrix(byId("matrix"))];

const incidentText = ({ time, text }) => `At ${time.toFixed(2)} s, ${text}.`;

function status() {
  const now = run.incidents.filter(({ time }) => time <= view.time + 1e-3 && view.time - time < 1);
  const parts = now.slice(0, 2).map(incidentText);
  if (view.uav >= 0) {
    const place = scene.poses[view.uav].position.map((value) => value.toFixed(2)).join(", ");
    const believed = run.estimates.times.length ? ` Pink are its ${estimatesAt(view.uav, view.time).length} estimates, with their 95% ellipsoids.` : "";
    parts.push(`UAV ${view.uav} is at (${place}) m.${believed}`);
  }
  if (view.link >= 0) {
    const { name, meaning } = run.causes[causeAt(view.link, view.time)];
    parts.push(`Link ${observerOf(view.link)} → ${targetOf(view.link)} is now ${name}${meaning && `: ${meaning}`}.`);
  }
  return parts.join(" ");
}

let plots = [];
function update(changes = {}) {
  Object.assign(view, changes);
  if ("link" in changes) {
    plots = plotsOf(view);
    byId("plots").replaceChildren(...plots.map(({ title }) => Object.assign(document.createElement("canvas"), { role: "img", ariaLabel: title })));
  }
  plots.forEach((plot, index) => drawPlot(byId("plots").children[index], plot, view.time));
  scene.draw(view);
  if ("link" in changes) {
    matrix.draw(view.link);
    describe(-1);
  }
  byId("timeline").hidden = view.link < 0;
  if (view.link >= 0) drawTimeline(byId("timeline"), view.link, view.time);
  for (const name of ["time", "uav", "links"]) if (name in changes) byId(name).value = view[name];
  byId("clock").textContent = `${view.time.toFixed(2)} s`;
  byId("play").textContent = view.playing ? "Pause" : "Play";
  byId("status").textContent = status();
}

function describe(hovered) {
  const link = hovered >= 0 ? hovered : view.link;
  byId("cell").textContent = link >= 0 ? figuresOf(link) : "Point at a cell for its figures.";
}

let playback = 0; // the request for the next picture
function play(before) {
  playback = requestAnimationFrame((now) => {
    const time = Math.min(view.time + (byId("speed").value * (now - (before ?? now))) / 1000, run.duration);
    update({ time, playing: time < run.duration });
    if (view.playing) play(now);
  });
}

byId("play").onclick = () => {
  cancelAnimationFrame(playback);
  update({ playing: !view.playing, time: view.time < run.duration ? view.time : 0 });
  if (view.playing) play();
};
byId("time").oninput = (event) => update({ time: Number(event.target.value) });
byId("uav").onchange = (event) => update({ uav: Number(event.target.value), link: -1, links: "all" });
byId("links").onchange = (event) => update({ links: event.target.value });
byId("timeline").onclick = byId("plots").onclick = (event) => update({ time: (run.duration * event.offsetX) / event.target.clientWidth });
matrix.canvas.onpointermove = (event) => describe(matrix.linkAt(event.offsetX, event.offsetY));
matrix.canvas.onpointerleave = () => describe(-1);
matrix.canvas.onclick = (event) => {
  const link = matrix.linkAt(event.offsetX, event.offsetY);
  update({ link, uav: link < 0 ? -1 : observerOf(link) });
};

function zoom(factor) {
  scene.zoom = Math.min(Math.max(scene.zoom * factor, 1e-3), 100);
  update();
}

let dragged = 0;
scene.canvas.onpointerdown = (event) => {
  dragged = 0;
  scene.canvas.setPointerCapture(event.pointerId);
};
scene.canvas.onpointermove = (event) => {
  if (!event.buttons) return;
  dragged += Math.hypot(event.movementX, event.movementY);
  scene.azimuth -= event.movementX / 200;
  scene.elevation = Math.min(Math.max(scene.elevation + event.movementY / 200, 0.02), 1.55);
  update();
};
scene.canvas.onclick = (event) => dragged < 4 && update({ uav: scene.uavAt(event.offsetX, event.offsetY), link: -1 });
scene.canvas.onwheel = (event) => {
  event.preventDefault();
  zoom(1.1 ** Math.sign(event.deltaY));
};
byId("nearer").onclick = () => zoom(1 / 1.5);
byId("farther").onclick = () => zoom(1.5);
onresize = () => update({ link: view.link });

byId("time").max = run.duration;
byId("note").textContent = run.note;
for (let uav = 0; uav < run.uavs; uav++) byId("uav").add(new Option(uav, uav));
for (const cause of [...new Set(run.links.changeCauses)].filter((each) => each !== OUT_OF_RANGE).sort((a, b) => a - b)) {
  const [key, swatch] = [document.createElement("span"), document.createElement("i")];
  swatch.style.background = run.causes[cause].colour;
  key.title = run.causes[cause].meaning;
  key.append(swatch, run.causes[cause].name);
  byId("legend").append(key);
}
for (const incident of run.incidents) {
  const mark = Object.assign(document.createElement("button"), { type: "button", textContent: INCIDENT_SIGNS[incident.kind] });
  mark.title = mark.ariaLabel = incidentText(incident);
  Object.assign(mark.style, { left: `${xOfTime(incident.time, 100)}%`, color: INCIDENT_COLOURS[incident.kind] });
  mark.onclick = () => update({ time: incident.time, uav: incident.uav, link: -1 });
  byId("incidents").append(mark);
}
const signs = [...new Set(run.incidents.map(({ kind }) => kind))].map((kind) => [INCIDENT_SIGNS[kind], kind, INCIDENT_COLOURS[kind]]);
for (const [sign, name, colour] of [...signs, ...(run.leaders.length ? [["◯", "leader", LEADER]] : [])]) {
  const [key, swatch] = [document.createElement("span"), document.createElement("b")];
  [swatch.textContent, swatch.style.color] = [`${sign} `, colour];
  key.append(swatch, name);
  byId("legend").append(key);
}
update({ ...view, time: Math.min(1, run.duration) });
