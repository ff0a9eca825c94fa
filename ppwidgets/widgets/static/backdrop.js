// What lies still at the bottom of a picture: its axes, and the marks that the last move left alone.
// It is painted once, and then copied.

class Backdrop {
  constructor() {
    Object.assign(this, { canvas: make("canvas"), marks: [], held: 0 });
  }

  // Gives the plot's box.
  fit(theme, data, width, height) {
    const setting = [theme, data.x, data.y, data.square, data.frame, width, height];
    if (!alike(setting, this.setting)) {
      Object.assign(this, { setting, theme, data, width, height, marks: [] });
      this.clear();
      this.box = plotBox(this.context, theme, data, width, height);
      this.paintAxes();
    }
    return this.box;
  }

  clear() {
    const { theme: { ratio }, canvas, width, height } = this;
    Object.assign(canvas, { width: Math.round(width * ratio), height: Math.round(height * ratio) });
    Object.assign(this, { context: canvas.getContext("2d"), held: 0 });
    this.context.scale(canvas.width / width, canvas.height / height);
  }

  paintAxes() {
    if (this.data.frame) paintAxes(this.context, this.theme, this.data, this.box);
  }

  // Paints the axes and all the marks on a canvas of the same size, and leaves its context scaled.
  paint(context, marks) {
    const { theme, box } = this, changed = marks.findIndex((mark, i) => !alike(mark, this.marks[i]));
    const steady = changed < 0 ? marks.length : changed;
    if (steady < this.held) {
      this.clear();
      this.paintAxes();
    }
    for (const mark of marks.slice(this.held, steady)) paintMark(this.context, theme, box, mark);
    Object.assign(this, { marks, held: steady });

    context.resetTransform();
    context.globalCompositeOperation = "copy";
    context.drawImage(this.canvas, 0, 0);
    context.globalCompositeOperation = "source-over";
    context.setTransform(this.context.getTransform());
    for (const mark of marks.slice(steady)) paintMark(context, theme, box, mark);
  }
}
