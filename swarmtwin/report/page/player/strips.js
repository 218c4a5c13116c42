// What lies along the slider, on its axis of time: incidents, a link's states and estimates, and a UAV's commands and recorded values.

const INCIDENT_COLOURS = { split: "#E69F00", collision: "#B00020" };
const INCIDENT_SIGNS = { split: "▼", collision: "✖" };
const COMMAND_COLOURS = { forward: "#0072B2", left: "#D55E00", up: "#009E73" };
const TITLE_PX = 18;

const xOfTime = (time, width) => (width * time) / run.duration;

function drawCursor({ context, width, height }, time, top = 0) {
  context.fillStyle = "#000";
  context.fillRect(xOfTime(time, width) - 1, top, 2, height);
}

function drawTimeline(canvas, link, time) {
  const strip = cleared(canvas), { context, width, height } = strip, { changeCauses, changeTicks, firstChange, tick } = run.links;
  const xOf = (change) => (change < firstChange[link + 1] ? xOfTime(changeTicks[change] * tick, width) : width);
  // Failures go on top, and are at least a pixel wide.
  for (const failing of [false, true]) {
    for (let change = firstChange[link]; change < firstChange[link + 1]; change++) {
      if (failing !== changeCauses[change] > OCCLUDED) continue;
      context.fillStyle = run.causes[changeCauses[change]].colour;
      context.fillRect(xOf(change), 3, Math.max(xOf(change + 1) - xOf(change), 1), height - 6);
    }
  }
  drawCursor(strip, time);
}

// A curve's value holds for `hold` seconds. After that it has none, and its line breaks.
const curve = (name, colour, hold) => ({ name, colour, hold, times: [], values: [] });

function extend(line, time, value) {
  line.times.push(time);
  line.values.push(value);
}

function valueAt({ times, values, hold }, time) {
  const row = latest(times, time);
  return times[row] <= time && time - times[row] <= hold ? values[row] : NaN;
}

// A link's distance and bearing, as they were and as its observer believed them to be.
function estimatePlots(link) {
  const [observer, target] = [observerOf(link), targetOf(link)], { first, times, targets, errors, interval } = run.estimates;
  const plot = (title, unit, digits) => ({ title, unit, digits, curves: [curve("true", INK, Infinity), curve("believed", BELIEF, 1.5 * interval)] });
  const plots = [plot(`Distance to ${target}`, " m", 2), { ...plot("Bearing, to the left", "°", 0), jump: 180 }];
  const note = (which, time, error) => {
    const own = poseAt(observer, time), offset = add(add(poseAt(target, time).position, own.position, -1), error);
    const [x, y] = own.forward;
    extend(plots[0].curves[which], time, Math.hypot(...offset));
    extend(plots[1].curves[which], time, (180 / Math.PI) * Math.atan2(x * offset[1] - y * offset[0], x * offset[0] + y * offset[1]));
  };
  for (const time of run.times) note(0, time, [0, 0, 0]);
  for (let row = first[observer]; row < first[observer + 1]; row++) {
    if (targets[row] === target) note(1, times[row], errors.subarray(3 * row, 3 * row + 3));
  }
  if (!times.length) plots.forEach((each) => each.curves.pop());
  return plots;
}

function commandPlots(uav) {
  const { first, times, velocities } = run.commands, count = first[uav + 1] - first[uav];
  if (!count) return [];
  const hold = Math.max(0.5, (3 * (times[first[uav + 1] - 1] - times[first[uav]])) / count);
  const curves = Object.entries(COMMAND_COLOURS).map(([name, colour]) => curve(name, colour, hold));
  for (let row = first[uav]; row < first[uav + 1]; row++) {
    curves.forEach((line, axis) => extend(line, times[row], velocities[3 * row + axis] / 100));
  }
  return [{ title: `Commands of ${uav}, m/s`, unit: "", digits: 1, curves }];
}

// A plot for each name that a UAV recorded. Its digits suit the size of its values.
function recordPlots(uav) {
  const { uavs, names, first, times, values } = run.records;
  return names.flatMap((name, series) => {
    if (uavs[series] !== uav) return [];
    const line = curve("", COMMAND_COLOURS.forward, Infinity);
    for (let row = first[series]; row < first[series + 1]; row++) extend(line, times[row], values[row]);
    const largest = line.values.reduce((most, value) => Math.max(most, Math.abs(value)), 0) || 1;
    const digits = Math.min(Math.max(2 - Math.floor(Math.log10(largest)), 0), 20);
    return [{ title: `UAV ${uav} recorded ${name}:`, unit: "", digits, curves: [line] }];
  });
}

const plotsOf = ({ link, uav }) => [...(link >= 0 ? estimatePlots(link) : []), ...(uav >= 0 ? [...commandPlots(uav), ...recordPlots(uav)] : [])];

function drawPlot(canvas, { title, unit, digits, curves, jump = Infinity }, time) {
  const strip = cleared(canvas), { context, width, height } = strip, all = curves.flatMap((line) => line.values);
  const [least, most] = [Math.min, Math.max].map((pick) => all.reduce((a, b) => pick(a, b)));
  const margin = Math.max(0.08 * (most - least), 10 ** -digits), [low, high] = [least - margin, most + margin];
  const yOf = (value) => height - ((height - TITLE_PX) * (value - low)) / (high - low);
  Object.assign(context, { fillStyle: "#f8fafc", font: "12px system-ui, sans-serif", lineWidth: 1.5, lineCap: "round" });
  context.fillRect(0, TITLE_PX, width, height);
  for (const { times, values, colour, hold } of curves) {
    context.strokeStyle = colour;
    context.beginPath();
    times.forEach((at, row) => {
      const joined = at - times[row - 1] <= hold && Math.abs(values[row] - values[row - 1]) < jump;
      if (!joined) context.moveTo(xOfTime(at, width) - 0.5, yOf(values[row]));
      context.lineTo(xOfTime(at, width), yOf(values[row]));
    });
    context.stroke();
  }
  drawCursor(strip, time, TITLE_PX);
  const shown = (value) => (Number.isNaN(value) ? "none" : `${Number(value.toFixed(digits))}${unit}`);
  let x = 0;
  for (const [text, colour] of [[title, "#555"], ...curves.map((line) => [`${line.name} ${shown(valueAt(line, time))}`, line.colour])]) {
    context.fillStyle = colour;
    context.fillText(text, x, 13);
    x += context.measureText(text).width + 8;
  }
  Object.assign(context, { fillStyle: "#555", strokeStyle: "#f8fafc", lineWidth: 3, font: "10px system-ui, sans-serif" });
  for (const [value, y] of [[most, yOf(most) + 6], [least, yOf(least)]]) {
    context.strokeText(shown(value), 3, y);
    context.fillText(shown(value), 3, y);
  }
}
