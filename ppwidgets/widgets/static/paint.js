// Drawing one panel. Marks arrive in the plot's unit square; `box` says where that lies on the canvas.

const SERIF = '"STIX Two Text", "Cambria", "Times New Roman", "Noto Serif", serif';
const GAP = 8; // between the plot and its axes, so that nothing on the plot's edge is hidden

function themeOf(element) {
  const style = getComputedStyle(element);
  const [r, g, b] = style.color.match(/[\d.]+/g).map(Number);
  const dark = r + g + b > 384;
  const colors = Object.fromEntries(Object.entries(COLORS).map(([name, pair]) => [name, pair[+dark]]));
  const size = parseFloat(style.fontSize);
  return { colors, size, family: style.fontFamily, zoom: Math.max(1, size / 15) };
}

const ALIGNED = { left: 0, center: 0.5, right: 1 };

function typeset(context, theme, text, size) {
  const fonts = {
    words: `${size}px ${theme.family}`,
    symbol: `italic ${size * 1.15}px ${SERIF}`,
    subscript: `${size * 0.8}px ${SERIF}`,
  };
  const pieces = runs(text).map(([piece, style]) => {
    context.font = fonts[style];
    return { piece, style, font: fonts[style], width: context.measureText(piece).width };
  });
  return { pieces, size, width: pieces.reduce((sum, { width }) => sum + width, 0) };
}

function write(context, theme, text, x, y, align, size) {
  const line = typeset(context, theme, text, size);
  writeLine(context, line, x - line.width * ALIGNED[align], y);
}

function writeLine(context, { pieces, size }, x, y) {
  for (const { piece, style, font, width } of pieces) {
    context.font = font;
    context.fillText(piece, x, y + size * (style === "subscript" ? 0.58 : 0.35));
    x += width;
  }
}

function plotBox(context, theme, panel, width, height) {
  const em = theme.size;
  context.font = `${em * 0.88}px ${theme.family}`;
  // Whole steps of margin keep the plot from twitching as tick labels change.
  const stepped = (length) => Math.ceil(length / (0.8 * em)) * 0.8 * em;
  const widest = ({ ticks }) => Math.max(...ticks.map(([, label]) => context.measureText(label).width), 1.59 * em);
  const left = panel.frame ? 1.8 * em + GAP + stepped(widest(panel.y)) : GAP;
  const right = Math.max(em, stepped(widest(panel.x)) / 2 + 1); // The last label may be centred on the plot's end.
  const box = { x: left, y: em, w: width - left - right, h: height - em - (panel.frame ? 2.85 * em + GAP : GAP) };
  if (panel.square) {
    const side = Math.min(box.w, box.h);
    Object.assign(box, { x: box.x + (box.w - side) / 2, y: box.y + (box.h - side) / 2, w: side, h: side });
  }
  return { x: Math.round(box.x), y: Math.round(box.y), w: Math.round(box.w), h: Math.round(box.h), left };
}

function paintAxes(context, theme, panel, box) {
  const em = theme.size, small = em * 0.88;
  const left = box.x - GAP + 0.5, bottom = box.y + box.h + GAP - 0.5;
  context.strokeStyle = context.fillStyle = theme.colors.muted;
  context.lineWidth = 1;
  context.font = `${small}px ${theme.family}`;
  context.beginPath();
  context.moveTo(left, box.y); context.lineTo(left, box.y + box.h);
  context.moveTo(box.x, bottom); context.lineTo(box.x + box.w, bottom);
  let taken = -Infinity;
  for (const [u, label] of panel.x.ticks) {
    const x = box.x + u * box.w, half = context.measureText(label).width / 2;
    context.moveTo(x, bottom); context.lineTo(x, bottom + 4);
    if (x - half < taken + 6) continue;
    context.fillText(label, x - half, bottom + 6 + small * 0.95);
    taken = x + half;
  }
  for (const [v, label] of panel.y.ticks) {
    const y = box.y + (1 - v) * box.h;
    context.moveTo(left, y); context.lineTo(left - 4, y);
    context.fillText(label, left - 7 - context.measureText(label).width, y + small * 0.35);
  }
  context.stroke();
  context.fillStyle = theme.colors.ink;
  write(context, theme, panel.x.label, box.x + box.w / 2, bottom + 2.1 * em, "center", em);
  context.save();
  context.translate(box.x - box.left + 0.65 * em, box.y + box.h / 2);
  context.rotate(-Math.PI / 2);
  write(context, theme, panel.y.label, 0, 0, "center", em);
  context.restore();
}

// A canvas misdraws huge coordinates, so segments are cut off where they are well out of sight.
function cutOff(points) {
  let near = 0;
  while (near < points.length && !(points[near] < -1 || points[near] > 2)) near++;
  if (near === points.length) return points;
  const kept = [];
  for (let i = 0; i + 3 < points.length; i += 2) {
    const ends = [[points[i], points[i + 1]], [points[i + 2], points[i + 3]]];
    const seen = !ends.flat().some(Number.isNaN) && [0, 1].every((k) => {
      if (ends.every((end) => end[k] < -1) || ends.every((end) => end[k] > 2)) return false;
      const [a, b] = ends.map((end) => [...end]).sort((p, q) => Math.abs(p[k]) - Math.abs(q[k]));
      for (const end of ends.filter((end) => end[k] < -1 || end[k] > 2)) {
        end[k] = clamp(end[k], -1, 2);
        end[1 - k] = a[1 - k] + ((b[1 - k] - a[1 - k]) * (end[k] - a[k])) / (b[k] - a[k]);
      }
      return true;
    });
    if (!seen) continue;
    if (kept.at(-2) !== ends[0][0] || kept.at(-1) !== ends[0][1]) kept.push(NaN, NaN, ...ends[0]);
    kept.push(...ends[1]);
  }
  return Float32Array.from(kept);
}

const reached = new WeakMap();
const inReach = ({ points }) => reached.get(points) ?? reached.set(points, cutOff(points)).get(points);

// A point is skipped while the line keeps within a fraction of a pixel of the way that it set out.
function trace(context, box, points, slack) {
  let drawing = false, fromX = 0, fromY = 0, dx = 0, dy = 0, along = 0, lastX = 0, lastY = 0;
  context.beginPath();
  for (let i = 0; i < points.length; i += 2) {
    const x = box.x + points[i] * box.w, y = box.y + (1 - points[i + 1]) * box.h, gap = Number.isNaN(x + y);
    const ahead = (x - fromX) * dx + (y - fromY) * dy, aside = (x - fromX) * dy - (y - fromY) * dx;
    if (drawing && (gap || Math.abs(aside) > slack || ahead < along - slack)) {
      context.lineTo(lastX, lastY);
      fromX = lastX; fromY = lastY; dx = dy = along = 0;
    } else along = Math.max(along, ahead);
    if (!drawing && !gap) { context.moveTo(x, y); fromX = x; fromY = y; dx = dy = along = 0; }
    if (!dx && !dy && Math.abs(x - fromX) + Math.abs(y - fromY) > slack) {
      along = Math.hypot(x - fromX, y - fromY);
      dx = (x - fromX) / along; dy = (y - fromY) / along;
    }
    drawing = !gap; lastX = x; lastY = y;
  }
  if (drawing) context.lineTo(lastX, lastY);
}

function outline(context, corners, x, y, size, cos = 1, sin = 0) {
  corners.forEach(([a, b], i) =>
    context[i ? "lineTo" : "moveTo"](x + size * (a * cos + b * sin), y + size * (a * sin - b * cos)));
  context.closePath();
}

function paintMarker(context, theme, marker, color, x, y, size) {
  context.strokeStyle = color;
  context.lineWidth = size > 3 ? 1.5 * theme.zoom : 1;
  for (const [corners, filled] of MARKERS[marker]) {
    context.beginPath();
    if (corners.length > 20) context.arc(x, y, size * theme.zoom * corners[0][1], 0, 7);
    else outline(context, corners, x, y, size * theme.zoom);
    context.fillStyle = filled ? color : theme.colors.paper;
    context.fill();
    if (!filled || (size > 3 && marker !== "dot")) context.stroke();
  }
}

// Calls back with the position and on-screen direction of each row of (u, v, du, dv).
function eachDirection(box, rows, call) {
  for (let i = 0; i < rows.length; i += 4) {
    const dx = rows[i + 2] * box.w, dy = -rows[i + 3] * box.h, length = Math.hypot(dx, dy);
    if (!Number.isNaN(rows[i])) call(box.x + rows[i] * box.w, box.y + (1 - rows[i + 1]) * box.h, dx / length, dy / length);
  }
}

const isInside = (u, v) => Math.abs(u - 0.5) <= 0.5001 && Math.abs(v - 0.5) <= 0.5001;

const PAINTERS = {
  Line(context, theme, box, mark) {
    context.lineWidth = mark.width * theme.zoom;
    context.setLineDash(DASHES[mark.dash].map((length) => length * context.lineWidth));
    trace(context, box, inReach(mark), 0.6 / theme.ratio);
    context.stroke();
    context.setLineDash([]);
    if (!mark.heads) return;
    context.beginPath();
    const size = (3.6 + mark.width) * theme.zoom;
    eachDirection(box, mark.heads, (x, y, cos, sin) => outline(context, ARROWHEAD, x, y, size, cos, sin));
    context.fill();
  },
  Area(context, theme, box, mark) {
    trace(context, box, mark.points.map((value) => clamp(value, -1e4, 1e4)), 0.6 / theme.ratio);
    context.fill();
  },
  Arrows(context, theme, box, mark) {
    const half = clamp(Math.min(box.h / 50, box.w / 55), 4, 7.5), barb = half * 0.62;
    context.lineWidth = 1;
    eachDirection(box, mark.points, (x, y, cos, sin) => {
      const tipX = x + half * cos, tipY = y + half * sin, along = barb * 0.88, across = barb * 0.47;
      context.beginPath();
      context.moveTo(x - half * cos, y - half * sin); context.lineTo(tipX, tipY);
      context.moveTo(tipX - along * cos + across * sin, tipY - along * sin - across * cos);
      context.lineTo(tipX, tipY);
      context.lineTo(tipX - along * cos - across * sin, tipY - along * sin + across * cos);
      context.stroke();
    });
  },
  Dots(context, theme, box, { points, marker, color, size }) {
    const side = 1.8 * size * theme.zoom;
    for (let i = 0; i < points.length; i += 2) {
      if (!isInside(points[i], points[i + 1])) continue;
      const x = box.x + points[i] * box.w, y = box.y + (1 - points[i + 1]) * box.h;
      if (size <= 1) context.fillRect(x - side / 2, y - side / 2, side, side);
      else paintMarker(context, theme, marker, theme.colors[color], x, y, size);
    }
  },
  Note(context, theme, box, { points: [u, v], text, align }) {
    const size = Math.min(theme.size * 0.9, Math.max(box.w / 20, 13)); // A narrow diagram has no room for large words.
    if (isInside(u, v)) write(context, theme, text, box.x + u * box.w, box.y + (1 - v) * box.h, align, size);
  },
  Raster(context, theme, box, mark) {
    const [u0, v0, u1, v1] = mark.points;
    context.imageSmoothingQuality = "medium";
    const image = rasterImage(mark, theme.colors[mark.color]);
    context.drawImage(image, box.x + u0 * box.w, box.y + (1 - v1) * box.h, (u1 - u0) * box.w, (v1 - v0) * box.h);
  },
};
PAINTERS.Starts = PAINTERS.Dots;

const rasterImages = new WeakMap();

function rasterImage({ pixels, shape: [height, width] }, color) {
  if (rasterImages.get(pixels)?.color !== color) {
    const canvas = make("canvas", { width, height }), image = new ImageData(width, height);
    const [r, g, b] = [1, 3, 5].map((i) => parseInt(color.slice(i, i + 2), 16));
    for (let i = 0, data = image.data; i < width * height; i++) {
      data[4 * i] = r; data[4 * i + 1] = g; data[4 * i + 2] = b; data[4 * i + 3] = pixels[i];
    }
    canvas.getContext("2d").putImageData(image, 0, 0);
    rasterImages.set(pixels, { color, canvas });
  }
  return rasterImages.get(pixels).canvas;
}

function paintMark(context, theme, box, mark, clipped = true) {
  context.save();
  if (clipped && ["Line", "Area", "Raster"].includes(mark.kind)) {
    const overhang = mark.kind === "Line" ? 3 : 0;
    context.beginPath();
    context.rect(box.x - overhang, box.y - overhang, box.w + 2 * overhang, box.h + 2 * overhang);
    context.clip();
  }
  context.globalAlpha = mark.opacity;
  context.strokeStyle = context.fillStyle = theme.colors[mark.color];
  context.lineJoin = "bevel";
  PAINTERS[mark.kind](context, theme, box, mark);
  context.restore();
}

// Where a timed mark is at a share of the duration. Dots jump from step to step; a line is followed.
function positionAt({ t, points, kind }, share) {
  const after = t.findIndex((time) => time >= share - 1e-7);
  if (after < 0) return [NaN, NaN];
  const before = Math.max(after - 1, 0);
  const part = after === before ? 0 : (share - t[before]) / (t[after] - t[before]);
  const weight = kind === "Line" ? part : Math.round(part);
  return [0, 1].map((k) => points[2 * before + k] * (1 - weight) + points[2 * after + k] * weight);
}

function paintCursor(context, theme, panel, box, share) {
  if (panel.drives[0] === TIME) {
    const [low, high] = panel.x.span, u = (panel.begin + share * panel.duration - low) / (high - low);
    const line = { kind: "Line", points: [u, 0, u, 1], color: "muted", width: 1, dash: "solid", opacity: 1 };
    paintMark(context, theme, box, line);
  }
  for (const mark of panel.marks.filter((mark) => mark.t)) {
    const dot = { kind: "Dots", points: positionAt(mark, share), marker: "dot", opacity: 1 };
    paintMark(context, theme, box, { ...dot, color: "paper", size: 8 });
    paintMark(context, theme, box, { ...dot, color: mark.color, size: 6 });
  }
}

function swatch(theme, mark) {
  const ratio = 2 * theme.zoom, wide = mark.kind === "Line" ? 26 : 16;
  const canvas = make("canvas", { width: wide * ratio * 1.5, height: 16 * ratio * 1.5, "aria-hidden": "true" });
  canvas.style.cssText = `width:${wide * theme.zoom}px;height:${16 * theme.zoom}px`;
  const context = canvas.getContext("2d"), box = { x: 0, y: 0, w: wide, h: 16 }, flat = { ...theme, zoom: 1 };
  context.scale(ratio * 1.5, ratio * 1.5);
  const paint = (changes) => paintMark(context, flat, box, { ...mark, ...changes }, false);
  const line = { kind: "Line", width: 1.2, dash: "solid" };
  if (mark.kind === "Line") paint({ points: [0, 0.5, 1, 0.5] });
  else if (mark.kind === "Dots") paint({ points: [0.5, 0.5], size: clamp(mark.size, 2.5, 4.6) });
  else if (mark.kind === "Starts") [[0.18, 7.5], [1, 3]].forEach(([opacity, size]) => paint({ points: [0.5, 0.5], opacity, size }));
  else paint({ kind: "Area", points: [0, 0.1, 1, 0.1, 1, 0.9, 0, 0.9], opacity: Math.max(mark.opacity, 0.2) });
  if (mark.hatch) paint({ ...line, opacity: 0.7, points: [[0.1, 0.1, 0.9, 0.9], [0.1, 0.9, 0.9, 0.1], [0, 0.5, 1, 0.5]][mark.hatch - 1] });
  return canvas;
}
