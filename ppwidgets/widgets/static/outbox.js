// What a board sends to Python, in the order in which the hand did it.
// While the kernel is busy, the browser holds back the latest value of a slider or a drag. A click would overtake that.

class Outbox {
  constructor(model) {
    Object.assign(this, { model, waiting: [], moved: false });
  }

  // For what the hand has no part in.
  send(action) {
    try {
      this.model.send(action);
    } catch (error) {
      if (error.message !== "Cannot send") throw error; // A timer may outlive the kernel.
    }
  }

  // After a move that has had no frame, it waits for a ping's answer. The move has left by then.
  click(action) {
    this.waiting.push(action);
    if (this.moved) this.send({ type: "ping" });
    else this.flush();
  }

  drag(action) {
    page.touched = performance.now();
    this.move();
    this.model.set("hand", { ...action, count: page.touched });
    this.model.save_changes();
  }

  // Nor may a move overtake a click.
  move() {
    this.flush();
    this.moved = true;
  }

  flush() {
    for (const action of this.waiting.splice(0)) this.send(action);
  }
}
