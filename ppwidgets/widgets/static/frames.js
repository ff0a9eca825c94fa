// Reading the frames that drawing/live.py packs.

const stocks = new WeakMap();
const copied = (view) => view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength);

// An array is made once, so one in the stock is the same object from frame to frame.
function arraysIn(bytes, begin = 0) {
  const made = new Map();
  return (Type, offset, length) => {
    const key = `${Type.name} ${offset} ${length}`;
    if (!made.has(key)) made.set(key, new Type(bytes, begin + offset, length / Type.BYTES_PER_ELEMENT));
    return made.get(key);
  };
}

function unpack(view, stock) {
  const bytes = copied(view), length = view.getUint32(0, true), own = arraysIn(bytes, 4 + length);
  const frame = JSON.parse(new TextDecoder().decode(new Uint8Array(bytes, 4, length)));
  if (!stocks.has(stock)) stocks.set(stock, arraysIn(copied(stock)));
  for (const panel of frame.panels) {
    Object.assign(panel, { begin: frame.begin, duration: frame.controls.duration });
    for (const mark of panel.marks) {
      for (const key of ["points", "heads", "t", "pixels"].filter((key) => key in mark)) {
        const [stocked, ...place] = frame.arrays[mark[key]];
        mark[key] = (stocked ? stocks.get(stock) : own)(key === "pixels" ? Uint8Array : Float32Array, ...place);
      }
    }
  }
  return frame;
}

// Whether two parts of frames hold the same. It stops at the first difference, so a drag pays next to nothing.
function alike(a, b) {
  if (Object.is(a, b)) return true;
  if (!a || !b || typeof a !== "object" || a.length !== b.length) return false;
  if (ArrayBuffer.isView(a)) return a.every((number, i) => Object.is(number, b[i]));
  if (Array.isArray(a)) return a.every((part, i) => alike(part, b[i]));
  for (const key in a) if (!alike(a[key], b[key])) return false;
  return Object.keys(a).length === Object.keys(b).length;
}
