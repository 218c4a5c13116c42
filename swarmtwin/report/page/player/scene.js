// The swarm in perspective, from a camera that orbits its middle and keeps all of it in view.

const NEAREST_M = 0.2;
const ARM_M = 0.245;
const LEAST_DISTANCE_M = 7;
const BORDER_PX = 28;
const ARM_PX = [2.5, 9]; // a far UAV is drawn larger than it is, within these, as its neighbours leave room
const ELLIPSOID_95 = 2.796; // standard deviations, in three dimensions
const [INK, CHOSEN, BELIEF, LEADER] = ["#1b1f23", "#0072B2", "#CC2277", "#007A59"];
const [SCAN, GOAL] = ["#E69F00", "#6A3D9A"];

class Scene {
  constructor(canvas) {
    this.canvas = canvas;
    [this.azimuth, this.elevation] = [-2, 0.55];
    this.zoom = 1;
  }

  draw(view) {
    Object.assign(this, cleared(this.canvas));
    this.poses = posesAt(view.time);
    const { azimuth, elevation } = this;
    const outward = [Math.cos(azimuth), Math.sin(azimuth), 0];
    this.right = [-outward[1], outward[0], 0];
    this.ahead = add([0, 0, -Math.sin(elevation)], outward, -Math.cos(elevation));
    this.up = add([0, 0, Math.cos(elevation)], outward, -Math.sin(elevation));
    this.focal = 1.6 * Math.min(this.height, this.width);
    const middle = this.frame(view.uav);
    this.places = this.poses.map((pose) => this.project(pose.position));
    this.drawGround(middle);
    this.drawObstacles();
    if (run.goal) this.drawGoal(middle);
    this.drawScans(view);
    this.drawLinks(view);
    this.drawUavs(view);
    if (view.uav >= 0) this.drawBeliefs(estimatesAt(view.uav, view.time));
  }

  // Stand where the swarm just fills the canvas. Zooming in leads towards the chosen UAV.
  frame(chosen) {
    let [middle, fitting] = [[0, 0, 0], LEAST_DISTANCE_M];
    for (const axis of [this.right, this.up, this.ahead]) {
      const along = this.poses.map((pose) => dot(pose.position, axis));
      middle = add(middle, axis, (Math.min(...along) + Math.max(...along)) / 2);
    }
    for (const offset of this.poses.map((pose) => add(pose.position, middle, -1))) {
      const reach = (axis, side) => (this.focal * (Math.abs(dot(offset, axis)) + 2 * ARM_M)) / (side / 2 - BORDER_PX);
      fitting = Math.max(fitting, Math.max(reach(this.right, this.width), reach(this.up, this.height)) - dot(offset, this.ahead));
    }
    if (chosen >= 0 && this.zoom < 1) middle = add(middle, add(this.poses[chosen].position, middle, -1), 1 - this.zoom);
    this.distance = this.zoom * fitting;
    this.eye = add(middle, this.ahead, -this.distance);
    return middle;
  }

  // How far apart neighbours typically are on the canvas, from a sample.
  spacing() {
    const places = this.places.filter(Boolean), stride = Math.ceil(places.length / 30);
    const nearest = (own) => places.reduce((least, other) => (other === own ? least : Math.min(least, Math.hypot(own[0] - other[0], own[1] - other[1]))), Infinity);
    const sample = places.filter((_, index) => index % stride === 0).map(nearest);
    return sample.sort((a, b) => a - b)[sample.length >> 1];
  }

  // A point's place on the canvas and its depth, or null behind the camera.
  project(point) {
    const offset = add(point, this.eye, -1), depth = dot(offset, this.ahead), zoom = this.focal / depth;
    if (depth < NEAREST_M) return null;
    return [this.width / 2 + zoom * dot(offset, this.right), this.height / 2 - zoom * dot(offset, this.up), depth];
  }

  uavAt(x, y) {
    const apart = this.places.map((place) => (place ? Math.hypot(place[0] - x, place[1] - y) : Infinity));
    const least = Math.min(...apart);
    return least < 18 ? apart.indexOf(least) : -1;
  }

  // Add a line through some points of the world to the context's path.
  trace(points) {
    let down = false;
    for (const place of points.map((point) => this.project(point))) {
      if (place) this.context[down ? "lineTo" : "moveTo"](place[0], place[1]);
      down = Boolean(place);
    }
  }

  stroke(colour, width, trace) {
    Object.assign(this.context, { strokeStyle: colour, lineWidth: width });
    this.context.beginPath();
    trace();
    this.context.stroke();
  }

  write(text, x, y, colour, size = 12) {
    Object.assign(this.context, { fillStyle: colour, font: `${size}px system-ui, sans-serif` });
    this.context.fillText(text, x, y);
  }

  drawGround(middle) {
    const step = [1, 2, 5, 10, 20, 50, 100, 1000].find((size) => size > this.distance / 12) ?? 10000;
    const [x, y] = middle.map((value) => Math.round(value / step)), steps = Array.from({ length: 21 }, (_, k) => k - 10);
    this.stroke("#dfe5ea", 1, () => {
      for (const i of steps) {
        this.trace(steps.map((j) => [(x + i) * step, (y + j) * step, 0]));
        this.trace(steps.map((j) => [(x + j) * step, (y + i) * step, 0]));
      }
    });
    const north = [this.right[1], -this.up[1]].map((part) => (16 * part) / Math.hypot(this.right[1], this.up[1]));
    this.stroke("#555", 1, () => {
      this.context.moveTo(32, this.height - 32);
      this.context.lineTo(32 + north[0], this.height - 32 + north[1]);
    });
    this.write("N", 28 + 1.5 * north[0], this.height - 28 + 1.5 * north[1], "#555");
    this.write(`grid: ${step} m`, 64, this.height - 10, "#555");
  }

  drawObstacles() {
    const point = (values, at) => [values[at], values[at + 1], values[at + 2]];
    this.context.fillStyle = "rgba(110, 120, 110, 0.2)";
    for (let at = 0; at < run.faces.length; at += 12) {
      this.context.beginPath();
      this.trace([0, 3, 6, 9].map((corner) => point(run.faces, at + corner)));
      this.context.fill();
    }
    for (let at = 0; at < run.obstacles.length && run.obstacles.length <= 3 * 12; at += 3) {
      const place = this.project(point(run.obstacles, at));
      if (place) this.write(`obstacle ${at / 3}`, place[0] - 26, place[1], "#555", 11);
    }
  }

  // The goal with its radius. While it is off the canvas, its label stands at the edge that leads to it.
  drawGoal(middle) {
    const { position, radius } = run.goal, turns = Array.from({ length: 61 }, (_, k) => (k * Math.PI) / 30);
    this.stroke(GOAL, 1.5, () => {
      this.trace(turns.map((turn) => add(position, [Math.cos(turn), Math.sin(turn), 0], radius)));
      this.trace([position, [position[0], position[1], 0]]);
    });
    const place = this.project(position), way = add(position, middle, -1);
    if (place && Math.abs(place[0] - this.width / 2) < this.width / 2 && Math.abs(place[1] - this.height / 2) < this.height / 2) {
      return this.write("★ goal", place[0] - 6, place[1] + 4, GOAL, 14);
    }
    const [x, y] = [dot(way, this.right), -dot(way, this.up)];
    const share = Math.min((this.width / 2 - 50) / Math.abs(x), (this.height / 2 - 24) / Math.abs(y));
    const arrow = "→↘↓↙←↖↑↗"[(Math.round((4 * Math.atan2(y, x)) / Math.PI) + 8) % 8];
    this.write(`goal ${Math.hypot(...way).toFixed(0)} m ${arrow}`, this.width / 2 + share * x - 40, this.height / 2 + share * y, GOAL, 13);
  }

  // The lidars' hits. Those of a chosen UAV are drawn alone, with their rays.
  drawScans(view) {
    for (let uav = 0; uav < run.uavs; uav++) {
      if (view.uav >= 0 && uav !== view.uav) continue;
      const hits = hitsAt(uav, view.time), { position } = this.poses[uav];
      if (uav === view.uav) this.stroke(`${SCAN}55`, 1, () => hits.forEach((hit) => this.trace([position, hit])));
      this.context.fillStyle = SCAN;
      for (const place of hits.map((hit) => this.project(hit))) if (place) this.context.fillRect(place[0] - 1.5, place[1] - 1.5, 3, 3);
    }
  }

  // A link runs from its observer halfway to its target, where the opposite link takes over.
  drawLinks(view) {
    const groups = run.causes.map(() => []);
    for (let link = 0; link < linkCount && view.links !== "none"; link++) {
      if (view.uav >= 0 && observerOf(link) !== view.uav) continue;
      const cause = causeAt(link, view.time);
      if (view.links === "all" ? cause !== OUT_OF_RANGE : cause > OCCLUDED) groups[cause].push(link);
    }
    const join = (link, share) => {
      const [from, to] = [this.places[observerOf(link)], this.places[targetOf(link)]];
      if (!from || !to) return;
      this.context.moveTo(from[0], from[1]);
      this.context.lineTo(from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1]));
    };
    const crowded = groups.flat().length > 300;
    groups.forEach((links, cause) => {
      const width = crowded || (cause <= OCCLUDED && view.uav < 0) ? 1 : 2;
      this.stroke(run.causes[cause].colour, width, () => links.forEach((link) => join(link, view.uav < 0 ? 0.5 : 1)));
    });
    if (view.link >= 0) this.stroke(run.causes[causeAt(view.link, view.time)].colour, 5, () => join(view.link, 1));
  }

  drawUavs(view) {
    const few = run.uavs <= 40, labelled = new Set(); // in a crowd, each patch of the canvas gets one number
    if (few) this.stroke("#c9d1d8", 1, () => this.poses.forEach(({ position: [x, y, z] }) => this.trace([[x, y, z], [x, y, 0]])));
    const leastPx = Math.min(Math.max(this.spacing() / 6, ARM_PX[0]), ARM_PX[1]), roomy = leastPx > 5;
    this.poses.forEach(({ position, forward, left }, uav) => {
      if (!this.places[uav]) return;
      const [x, y, depth] = this.places[uav], colour = uav === view.uav ? CHOSEN : INK;
      const arm = Math.max(ARM_M, (leastPx * depth) / this.focal);
      const at = (ahead, aside) => add(add(position, forward, arm * ahead), left, arm * aside);
      const rotor = (ahead, aside) => Array.from({ length: 11 }, (_, k) => at(ahead + 0.45 * Math.cos(k * 0.628), aside + 0.45 * Math.sin(k * 0.628)));
      this.stroke(colour, roomy ? 1.5 : 1, () => {
        for (const side of [0.7, -0.7]) {
          this.trace([at(0.7, side), at(-0.7, -side)]);
          if (roomy) [0.7, -0.7].forEach((ahead) => this.trace(rotor(ahead, side)));
        }
      });
      this.stroke("#D55E00", roomy ? 2.5 : 1, () => this.trace([position, at(1.5, 0)]));
      const reach = (arm * this.focal) / depth, patch = `${Math.round(x / 48)} ${Math.round(y / 26)}`;
      const leads = run.leaders.includes(uav), name = leads && run.leaders.length <= 4 ? `${uav} leader` : uav;
      if (leads) this.stroke(LEADER, 2, () => this.context.arc(x, y, 1.6 * reach + 3, 0, 7));
      if ((few && roomy) || leads || uav === view.uav || !labelled.has(patch)) {
        const lift = leads ? 1.6 * reach + 6 : reach;
        this.write(name, Math.min(x + 0.6 * reach, this.width - 7 * `${name}`.length), y - lift, leads ? LEADER : colour, few || leads ? 13 : 11);
      }
      labelled.add(patch);
    });
  }

  // The outline of each 95% ellipsoid, around the place where the chosen UAV believes its neighbour to be.
  drawBeliefs(estimates) {
    for (const { target, error, root } of estimates) {
      const centre = add(this.poses[target].position, error), place = this.project(centre);
      if (!place) continue;
      const spans = root.map((column) => this.project(add(centre, column, 0.001)) ?? place);
      const moment = (i, j) => spans.reduce((sum, span) => sum + 1e6 * (span[i] - place[i]) * (span[j] - place[j]), 0);
      const [xx, xy, yy] = [moment(0, 0), moment(0, 1), moment(1, 1)], split = Math.hypot((xx - yy) / 2, xy);
      const [long, short] = [split, -split].map((part) => ELLIPSOID_95 * Math.sqrt(Math.max((xx + yy) / 2 + part, 0)));
      this.stroke(BELIEF, 1.2, () => this.context.ellipse(place[0], place[1], long, short, Math.atan2(2 * xy, xx - yy) / 2, 0, 7));
      this.context.fillStyle = `${BELIEF}22`;
      this.context.fill();
      this.stroke(BELIEF, 1.2, () => this.trace([centre, this.poses[target].position]));
      this.stroke(BELIEF, 3, () => this.context.arc(place[0], place[1], 1.5, 0, 7));
    }
  }
}
