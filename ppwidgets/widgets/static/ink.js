// Where a picture's marks lie, on a grid of cells, so that names can keep clear of them.

const inPixels = (box, u, v) => [box.x + u * box.w, box.y + (1 - v) * box.h];
const isJoined = (mark) => mark.kind === "Line" || mark.kind === "Area";

// x, y, x, y, … for the points of a mark that are in the plot, and along a line enough others to leave no gap of a cell.
function places(mark, { x, y, w, h }) {
  const joined = isJoined(mark), points = joined ? inReach(mark) : mark.points, found = [];
  for (let i = 0, length = points.length; i < length; i += 2) {
    const next = joined && i + 2 < length ? i + 2 : i;
    const du = points[next] - points[i] || 0, dv = points[next + 1] - points[i + 1] || 0;
    const steps = Math.ceil(Math.max(Math.abs(du) * w, Math.abs(dv) * h)) || 1;
    for (let k = 0; k < steps; k++) {
      const u = points[i] + (k * du) / steps, v = points[i + 1] + (k * dv) / steps;
      if (isInside(u, v)) found.push(x + u * w, y + (1 - v) * h);
    }
  }
  return found;
}

// The point of the marks that is nearest to (x, y). It is exact, or a name would shiver as it follows.
function nearestOn(marks, { x: left, y: top, w, h }, x, y) {
  let nearest = null, least = Infinity;
  for (const mark of marks) {
    const joined = isJoined(mark), points = joined ? inReach(mark) : mark.points;
    for (let i = 0, length = points.length; i < length; i += 2) {
      const next = joined && i + 2 < length ? i + 2 : i;
      const ax = left + points[i] * w - x, ay = top + (1 - points[i + 1]) * h - y;
      const du = points[next] - points[i] || 0, dv = points[next + 1] - points[i + 1] || 0;
      const dx = du * w, dy = -dv * h, part = clamp(-(ax * dx + ay * dy) / (dx * dx + dy * dy) || 0, 0, 1);
      const distance = (ax + part * dx) ** 2 + (ay + part * dy) ** 2;
      if (!(distance < least && isInside(points[i] + part * du, points[i + 1] + part * dv))) continue;
      least = distance;
      nearest = [x + ax + part * dx, y + ay + part * dy];
    }
  }
  return nearest;
}

// Which cells are drawn on, as running sums, so that any rectangle is counted in four look-ups.
class Ink {
  // Ink that is no longer needed can give up its memory.
  constructor(width, height, spent) {
    [this.columns, this.rows] = [Math.ceil(width) + 1, Math.ceil(height) + 1];
    const size = this.columns * this.rows;
    this.sums = spent?.sums.length === size ? spent.sums.fill(0) : new Int32Array(size);
  }

  fill(left, top, right, bottom) {
    const { sums, columns, rows } = this;
    const first = Math.max(left + 1, 1) | 0, last = Math.min(right + 1, columns - 1) | 0;
    for (let row = Math.max(top + 1, 1) | 0; row <= bottom + 1 && row < rows; row++) {
      for (let column = first; column <= last; column++) sums[row * columns + column] = 1;
    }
  }

  // A square around each of x, y, x, y, …
  blot(xy, radius) {
    for (let i = 0; i < xy.length; i += 2) this.fill(xy[i] - radius, xy[i + 1] - radius, xy[i] + radius, xy[i + 1] + radius);
  }

  blotRaster({ points: [u0, v0, u1, v1], shape: [height, width], pixels }, box) {
    const { sums, columns } = this, [left, top] = inPixels(box, u0, v1), [right, bottom] = inPixels(box, u1, v0);
    const begin = Math.max(left, box.x), end = Math.min(right, box.x + box.w), across = width / (right - left);
    for (let y = Math.max(top, box.y); y < Math.min(bottom, box.y + box.h); y += 0.5) {
      const from = Math.floor(((y - top) / (bottom - top)) * height) * width, to = ((y + 1) | 0) * columns + 1;
      for (let x = begin; x < end; x += 0.5) if (pixels[from + (((x - left) * across) | 0)]) sums[to + (x | 0)] = 1;
    }
  }

  addUp() {
    const { sums, columns, rows } = this;
    for (let row = 1; row < rows; row++) {
      for (let i = row * columns, along = 0; i < (row + 1) * columns; i++) sums[i] = (along += sums[i]) + sums[i - columns];
    }
  }

  // In a rectangle, with the given margins added to its edges.
  count(frame, margins) {
    const { sums, columns, rows } = this;
    const x0 = clamp(Math.floor(frame[0] + margins[0]), 0, columns - 1), x1 = clamp(Math.ceil(frame[2] + margins[2]), 0, columns - 1);
    const y0 = clamp(Math.floor(frame[1] + margins[1]), 0, rows - 1), y1 = clamp(Math.ceil(frame[3] + margins[3]), 0, rows - 1);
    return sums[y1 * columns + x1] - sums[y1 * columns + x0] - sums[y0 * columns + x1] + sums[y0 * columns + x0];
  }
}
