// The matrix of all links.

const MARGIN_PX = 30;
const colourOf = (success) => (Number.isNaN(success) ? "#eee" : run.successColours[Math.round(200 * success)]);

class Matrix {
  constructor(canvas) {
    this.canvas = canvas;
    this.byPair = new Map(Array.from({ length: linkCount }, (_, link) => [observerOf(link) * run.uavs + targetOf(link), link]));
  }

  get cell() {
    return (this.canvas.clientWidth - MARGIN_PX) / run.uavs;
  }

  linkAt(x, y) {
    const [observer, target] = [y, x].map((at) => Math.floor((at - MARGIN_PX) / this.cell));
    const inside = Math.min(observer, target) >= 0 && Math.max(observer, target) < run.uavs;
    return (inside ? this.byPair.get(observer * run.uavs + target) : -1) ?? -1;
  }

  draw(chosen) {
    const { context, width, height } = cleared(this.canvas), { cell } = this, side = cell > 8 ? cell - 1 : Math.max(cell, 1);
    const box = (link) => [MARGIN_PX + cell * targetOf(link), MARGIN_PX + cell * observerOf(link), side, side];
    for (let link = 0; link < linkCount; link++) {
      context.fillStyle = colourOf(run.links.success[link]);
      context.fillRect(...box(link));
    }
    Object.assign(context, { strokeStyle: "#CC2277", lineWidth: 3, font: "11px system-ui, sans-serif", textAlign: "center" });
    if (chosen >= 0) context.strokeRect(...box(chosen));
    context.fillStyle = "#555";
    context.fillText("success: a row sees a column", (width + MARGIN_PX) / 2, 10);
    const stride = [1, 2, 5, 10, 20, 50, 100, 200, 500].find((each) => each * cell > (each > 5 ? 30 : 16)) ?? 2000;
    for (let uav = 0; uav < run.uavs; uav += stride) {
      context.fillText(uav, MARGIN_PX + (uav + 0.5) * cell, MARGIN_PX - 4);
      context.fillText(uav, MARGIN_PX / 2, MARGIN_PX + (uav + 0.5) * cell + 4);
    }
    [0, 50, 80, 90, 95, 98, 100].forEach((level, index) => {
      const step = (width - MARGIN_PX) / 7, x = MARGIN_PX + index * step;
      context.fillStyle = colourOf(level / 100);
      context.fillRect(x, height - 25, step, 10);
      context.fillStyle = "#555";
      context.fillText(`${level}%`, x + step / 2, height - 3);
    });
  }
}

function figuresOf(link) {
  const { success, marker_success: markers, availability, mainCause } = run.links;
  const cause = mainCause[link] === IDENTIFIED ? "" : `, mostly lost to ${run.causes[mainCause[link]].name}`;
  const figures = `success ${percent(success[link])}${cause}; of markers ${percent(markers[link])}`;
  return `${observerOf(link)} → ${targetOf(link)}: ${figures}; availability ${percent(availability[link])}.`;
}
