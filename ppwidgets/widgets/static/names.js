// Names beside the curves and points that they belong to. drawing/names.py does the same for stills.
// Lengths are in cells of the grid on which ink is counted. A spot is a point of a mark, a side and a reach.

const NAME_SIZE = 0.92; // of the board's font
const NUDGE = 7; // cells that a name may slide along its curve to get out of the way
const OVERHANG = 2; // cells by which italics and subscripts may pass a name's frame
const ABSENCE = 1200; // ms before a name that a drag has crowded out may turn up elsewhere

const margins = (by) => [-by, -by, by, by];
const grown = (frame, by) => [frame[0] - by, frame[1] - by, frame[2] + by, frame[3] + by];
const meet = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
const radiusOf = (mark) => (mark.kind === "Line" ? mark.width / 2 : mark.kind === "Starts" ? 8 : 1.3 * (mark.size ?? 0));

class Names {
  constructor() {
    Object.assign(this, { known: new Map(), shown: [] });
  }

  // While things are `moving`, a name keeps to its curve or drops out: it does not leap, nor enter the legend.
  arrange(context, theme, plot, marks, moving) {
    const cell = (NAME_SIZE * theme.size) / NAMING.cells;
    const box = { x: plot.x / cell, y: plot.y / cell, w: plot.w / cell, h: plot.h / cell };
    if (cell !== this.cell || (!moving && Math.abs(box.w / this.box.w - 1) > 0.1)) this.known.clear();
    if (theme !== this.theme) this.noteSizes = new Map();
    Object.assign(this, { cell, box, theme, context, shown: [] });
    this.room = [box.x, box.y - NAMING.cells, box.x + box.w + NAMING.cells, box.y + box.h];
    const names = this.gather(marks), now = performance.now();
    if (names.length) this.survey(marks);

    // Those that can stay go first, so that no newcomer unseats them.
    const mayLook = (name) => !moving || now - name.lost > ABSENCE;
    const homeless = names.filter((name) => !(name.spot && (!name.lost || mayLook(name)) && this.take(name, this.followed(name))));
    for (const name of homeless) {
      const fresh = !name.spot && !name.lost;
      if (fresh || mayLook(name)) {
        if (this.take(name, this.best(name, this.anchors(name), NAMING.reaches, NAMING.sides))) continue;
        name.lost = now;
        name.listed ||= fresh || !moving;
      }
      name.lost ||= now;
    }
    this.named = new Set(names.filter((name) => !name.listed).map((name) => name.label));
    this.missing = this.named.size > this.shown.length;
  }

  // Curves come before points. A label's numbers may change, as in "period 9.8", and it is still the same name.
  gather(marks) {
    const names = new Map();
    for (const mark of marks.filter((mark) => mark.name && marks.find((other) => other.label === mark.label) === mark)) {
      let key = `${mark.color} ${mark.label.replace(/[−\d.]+/g, "")}`;
      while (names.has(key)) key += "'";
      const name = this.known.get(key) ?? { color: mark.color === "faint" ? "muted" : mark.color };
      if (name.label !== mark.label) Object.assign(name, { label: mark.label }, this.measure(mark.name));
      name.marks = marks.filter((other) => other.label === mark.label);
      name.radius = (radiusOf(mark) * this.theme.zoom) / this.cell;
      names.set(key, name);
      this.known.set(key, name);
    }
    return [...names.values()].sort((a, b) => isJoined(b.marks[0]) - isJoined(a.marks[0]));
  }

  measure(texts) {
    const lines = texts.map((text) => typeset(this.context, this.theme, text, NAME_SIZE * this.theme.size));
    return { lines, width: Math.max(...lines.map((line) => line.width)) / this.cell, height: lines.length * NAMING.line };
  }

  // Shading is no obstacle, and the arrows of a field give way.
  survey(marks) {
    const { box, theme, cell } = this, ink = (this.ink = new Ink(this.room[2], this.room[3], this.ink));
    const sizes = this.noteSizes; // Text is slow to measure, and most notes stay from frame to frame.
    Object.assign(this, { points: [], notes: [], noteSizes: new Map() });
    for (const mark of marks) {
      const few = mark.name && !isJoined(mark) && mark.points.length <= 2 * NAMING.few ? places(mark, box) : [];
      for (let i = 0; i < few.length; i += 2) this.points.push([few[i], few[i + 1], few[i], few[i + 1]]);
      if (mark.kind === "Arrows" || (["Area", "Raster"].includes(mark.kind) && mark.opacity < 0.5)) continue;
      if (mark.kind === "Raster") ink.blotRaster(mark, box);
      else if (mark.kind === "Note") {
        const [x, y] = inPixels(box, ...mark.points), { width, height } = sizes.get(mark.text) ?? this.measure([mark.text]);
        this.noteSizes.set(mark.text, { width, height });
        const left = x - width * ALIGNED[mark.align];
        this.notes.push([left, y - height / 2, left + width, y + height / 2]);
        ink.fill(...this.notes.at(-1));
      } else ink.blot(places(mark, box), (radiusOf(mark) * theme.zoom) / cell);
      if (mark.heads) eachDirection(box, mark.heads, (x, y) => ink.blot([x, y], ((2.6 + mark.width) * theme.zoom) / cell));
    }
    ink.addUp();
  }

  // One point of the name's marks in each square of three cells.
  anchors(name) {
    const found = new Map();
    for (const xy of name.marks.map((mark) => places(mark, this.box))) {
      for (let i = 0; i < xy.length; i += 2) {
        const square = ((xy[i] / 3) << 12) | (xy[i + 1] / 3);
        if (!found.has(square)) found.set(square, [xy[i], xy[i + 1]]);
      }
    }
    const stride = Math.ceil(found.size / NAMING.anchors);
    return [...found.values()].filter((_, i) => i % stride === 0);
  }

  // The same side of the nearest point of the curve, or else a little further along it or off it.
  followed(name) {
    const from = inPixels(this.box, ...name.unit), at = nearestOn(name.marks, this.box, ...from);
    if (!at) return null;
    if (this.isFree(name, { ...name.spot, at })) return { ...name.spot, at };
    const near = this.anchors(name).filter(([x, y]) => Math.hypot(x - at[0], y - at[1]) < NUDGE);
    const reaches = NAMING.reaches.filter((reach) => Math.abs(reach - name.spot.reach) < NUDGE);
    return this.best(name, [at, ...near], reaches, [name.spot.side]);
  }

  frameOf({ width, height, radius }, { at, side, reach }) {
    const x = at[0], y = at[1], across = side[0], down = side[1]; // This runs too often for destructuring.
    const away = (radius + reach) / (across && down ? 1.25 : 1);
    const left = x + across * away + ((across - 1) * width) / 2, top = y + down * away + ((down - 1) * height) / 2;
    return [left, top, left + width, top + height];
  }

  // A curve's name must not seem to be a point's, and leaves the point room for its own.
  pointsBeside(name) {
    return isJoined(name.marks[0]) ? this.points : [];
  }

  isFree(name, spot) {
    const { room, ink } = this, frame = this.frameOf(name, spot);
    if (frame[0] < room[0] || frame[1] < room[1] || frame[2] > room[2] || frame[3] > room[3]) return false;
    if (ink.count(frame, NAMING.clearance)) return false;
    const beyond = margins(1.2).map((edge, k) => edge + 1.4 * spot.side[k % 2]);
    if (spot.reach === NAMING.reaches[0] && ink.count(frame, beyond) >= NAMING.rival) return false;
    if (this.pointsBeside(name).some((point) => meet(grown(point, NAMING.cells), [...spot.at, ...spot.at]))) return false;
    const near = grown(frame, 1.5), leader = leaderOf(name, spot);
    if (this.notes.some((note) => meet(near, note) || meet(leader, note))) return false;
    return !this.shown.some((other) => meet(near, other.frame) || meet(near, other.leader) || meet(leader, other.frame));
  }

  best(name, anchors, reaches, sides) {
    let best = null, least = Infinity;
    for (const at of anchors) {
      for (const reach of reaches) {
        if (NAMING.costs.reach * reach >= least) break;
        for (const side of sides) {
          const spot = { at, side, reach }, cost = this.isFree(name, spot) ? this.cost(name, spot) : Infinity;
          if (cost < least) [least, best] = [cost, spot];
        }
      }
    }
    return best;
  }

  // Best is close to the curve, with little else about, where no other curve crosses, and away from the plot's edge.
  cost(name, spot) {
    const { x, y, w, h } = this.box, inner = grown([x, y, x + w, y + h], -2), { costs, cells } = NAMING;
    const frame = this.frameOf(name, spot), point = [...spot.at, ...spot.at];
    return this.ink.count(frame, margins(cells)) + costs.crossing * this.ink.count(point, margins(3))
      + costs.reach * spot.reach + costs.side * NAMING.sides.indexOf(spot.side) + costs.edge * !meet(point, inner)
      + costs.neighbour * this.shown.filter((other) => meet(grown(frame, cells), other.frame)).length
      + costs.point * this.pointsBeside(name).filter((other) => meet(grown(frame, 2.5 * cells), other)).length;
  }

  take(name, spot) {
    if (!spot) return false;
    const { x, y, w, h } = this.box, frame = this.frameOf(name, spot), leader = leaderOf(name, spot);
    const unit = [(spot.at[0] - x) / w, 1 - (spot.at[1] - y) / h];
    this.shown.push(Object.assign(name, { spot, frame, leader, unit, lost: undefined, listed: false }));
    return true;
  }

  // A field without the arrows that would touch a name.
  cleared(mark) {
    const { box } = this, points = mark.points.slice();
    for (const { frame } of this.shown) {
      const [left, top, right, bottom] = grown(frame, 2);
      for (let i = 0; i < points.length; i += 4) {
        const x = box.x + points[i] * box.w, y = box.y + (1 - points[i + 1]) * box.h;
        if (left < x && x < right && top < y && y < bottom) points[i] = NaN;
      }
    }
    return { ...mark, points };
  }

  paint(context) {
    const { theme, cell } = this, whole = (cells) => Math.round(cells * cell * theme.ratio) / theme.ratio;
    for (const name of this.shown) {
      const { frame, spot } = name, stamp = this.stampOf(name);
      context.drawImage(stamp, whole(frame[0] - OVERHANG), whole(frame[1] - OVERHANG), stamp.width / theme.ratio, stamp.height / theme.ratio);
      if (spot.reach === NAMING.reaches[0]) continue;
      context.strokeStyle = theme.colors[name.color];
      context.lineWidth = 0.8 * theme.zoom;
      context.beginPath();
      for (const [u, v] of leaderEnds(name, spot)) context.lineTo(u * cell, v * cell);
      context.stroke();
    }
  }

  // Text is slow to set, so a name is written once and then copied.
  stampOf(name) {
    const { theme, cell } = this, share = (1 - name.spot.side[0]) / 2, reasons = [theme, name.lines, share];
    if (reasons.every((reason, i) => reason === name.stamped?.[i])) return name.stamp;
    const [width, height] = [name.width, name.height].map((cells) => Math.ceil((cells + 2 * OVERHANG) * cell * theme.ratio));
    const stamp = make("canvas", { width, height }), context = stamp.getContext("2d");
    context.scale(theme.ratio, theme.ratio);
    context.fillStyle = theme.colors[name.color];
    name.lines.forEach((line, i) =>
      writeLine(context, line, (OVERHANG + share * name.width) * cell - share * line.width, (OVERHANG + (i + 0.5) * NAMING.line) * cell));
    return Object.assign(name, { stamp, stamped: reasons }).stamp;
  }
}

// The thread from a mark to a name that had to stand off.
function leaderEnds({ radius }, { at: [x, y], side: [across, down], reach }) {
  const slant = across && down ? 1.25 : 1;
  return [radius + 0.3, radius + reach - 0.6].map((away) => [x + (across * away) / slant, y + (down * away) / slant]);
}

function leaderOf(name, spot) {
  const [[x0, y0], [x1, y1]] = leaderEnds(name, spot);
  return [Math.min(x0, x1), Math.min(y0, y1), Math.max(x0, x1), Math.max(y0, y1)];
}
