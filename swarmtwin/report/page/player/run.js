// The run as the page holds it: poses, link states and estimates at any time.

function unpacked(_, value) {
  if (!value?.packed) return value;
  const bytes = Uint8Array.from(atob(value.data), (character) => character.charCodeAt(0));
  return new globalThis[`${value.packed}Array`](bytes.buffer);
}

const run = JSON.parse(document.getElementById("run").textContent, unpacked);
const linkCount = run.links.success.length;
const [IDENTIFIED, OUT_OF_RANGE, OUT_OF_VIEW, OCCLUDED] = [0, 1, 2, 3];

const add = (a, b, times = 1) => [a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]];
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const percent = (share) => (Number.isNaN(share) ? "–" : `${(100 * share).toFixed(1)}%`);

// The last index from `first` up to `end` whose value is at most `value`, or else `first`.
function latest(values, value, first = 0, end = values.length) {
  while (end - first > 1) {
    const middle = (first + end) >> 1;
    if (values[middle] <= value) first = middle;
    else end = middle;
  }
  return first;
}

// A UAV's position, and its forward and left axes.
function poseAt(uav, time) {
  const before = latest(run.times, time), after = Math.min(before + 1, run.times.length - 1);
  const share = after > before ? (time - run.times[before]) / (run.times[after] - run.times[before]) : 0;
  const [a, b] = [before * run.uavs + uav, after * run.uavs + uav];
  const position = [0, 1, 2].map((k) => (1 - share) * run.positions[3 * a + k] + share * run.positions[3 * b + k]);
  const nearest = 4 * (share < 0.5 ? a : b);
  const [x, y, z, w] = [0, 1, 2, 3].map((k) => run.attitudes[nearest + k] / 32767);
  const forward = [1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)];
  const left = [2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)];
  return { position, forward, left };
}

const posesAt = (time) => Array.from({ length: run.uavs }, (_, uav) => poseAt(uav, time));
const observerOf = (link) => run.links.pairs[2 * link];
const targetOf = (link) => run.links.pairs[2 * link + 1];

function causeAt(link, time) {
  const { changeCauses, changeTicks, firstChange, tick } = run.links;
  return changeCauses[latest(changeTicks, time / tick, firstChange[link], firstChange[link + 1])];
}

// An observer's latest logged estimates. Each has its error, and the three columns of its covariance's root.
function estimatesAt(observer, time) {
  const { first, times, targets, errors, roots, interval } = run.estimates;
  const last = latest(times, time, first[observer], first[observer + 1]), found = [];
  if (last === first[observer + 1] || times[last] > time || time - times[last] > 1.5 * interval) return found;
  for (let row = last; row >= first[observer] && times[row] === times[last]; row--) {
    const [xx, yx, yy, zx, zy, zz] = roots.subarray(6 * row, 6 * row + 6);
    const error = [...errors.subarray(3 * row, 3 * row + 3)];
    found.unshift({ target: targets[row], error, root: [[xx, yx, zx], [0, yy, zy], [0, 0, zz]] });
  }
  return found;
}

// The hits of a UAV's latest logged scan, in the world.
function hitsAt(uav, time) {
  const { first, times, hits, interval } = run.scans;
  const last = latest(times, time, first[uav], first[uav + 1]), found = [];
  if (last === first[uav + 1] || times[last] > time || time - times[last] > 1.5 * interval) return found;
  for (let row = last; row >= first[uav] && times[row] === times[last]; row--) found.push(hits.subarray(3 * row, 3 * row + 3));
  return found;
}

// A canvas's context, cleared and scaled so that drawing is in the page's pixels.
function cleared(canvas) {
  const context = canvas.getContext("2d"), { clientWidth: width, clientHeight: height } = canvas;
  const [columns, rows] = [width, height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== columns || canvas.height !== rows) [canvas.width, canvas.height] = [columns, rows];
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  return { context, width, height };
}
