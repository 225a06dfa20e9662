// The part of the layout that is in view, and the gestures and keys that move it.

class Viewport {
  constructor(svg, onMove) {
    Object.assign(this, { svg, onMove, x: 0, y: 0, scale: 1, stretch: 1, overview: 1, margin: 0, dragged: 0 });
    this.measure();
    this.listenToPointers();
    this.listenToKeys();
  }

  measure() {
    [this.width, this.height] = [this.svg.clientWidth, this.svg.clientHeight];
  }

  screenX = (x) => (x - this.x) * this.scale + this.width / 2;
  screenY = (y) => (y - this.y) * this.scale * this.stretch + this.height / 2;

  pointer({ clientX, clientY }) {
    const origin = this.svg.getBoundingClientRect();
    return [clientX - origin.x, clientY - origin.y];
  }

  scaleFor(box) {
    return Math.min(this.room(this.width) / box.width, this.room(this.height) / (box.height * this.stretch));
  }

  room = (length) => Math.max(length - 2 * this.margin, 50);

  // Tiers keep their meaning when they are pulled apart to fill the view.
  stretchToFill(box) {
    const filling = (this.room(this.height) * box.width) / (this.room(this.width) * box.height);
    this.stretch = Math.max(0.7, Math.min(filling || 1, 2.6));
  }

  show(box, scale) {
    Object.assign(this, { x: box.left + box.width / 2, y: box.top + box.height / 2, scale });
  }

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const scale = Math.max(this.overview / 2, Math.min(this.scale * factor, this.overview * 2000));
    this.x += (x - this.width / 2) * (1 / this.scale - 1 / scale);
    this.y += ((y - this.height / 2) * (1 / this.scale - 1 / scale)) / this.stretch;
    this.scale = scale;
    this.onMove();
  }

  pan(dx, dy) {
    this.x -= dx / this.scale;
    this.y -= dy / (this.scale * this.stretch);
    this.onMove();
  }

  listenToPointers() {
    const { svg } = this;
    const fingers = new Map();
    const turnWheel = (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY / (event.deltaMode ? 15 : 400)), ...this.pointer(event));
    };
    svg.addEventListener("wheel", turnWheel, { passive: false });
    svg.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      svg.setPointerCapture(event.pointerId);
      fingers.set(event.pointerId, event);
      this.dragged = 0;
    });
    svg.addEventListener("pointermove", (event) => {
      const last = fingers.get(event.pointerId);
      if (!last) return;
      const other = [...fingers.values()].find((finger) => finger !== last);
      const spread = (finger) => Math.hypot(finger.x - other.x, finger.y - other.y) || 1;
      if (other) this.zoom(spread(event) / spread(last));
      this.pan((event.x - last.x) / fingers.size, (event.y - last.y) / fingers.size);
      this.dragged += Math.hypot(event.x - last.x, event.y - last.y);
      fingers.set(event.pointerId, event);
    });
    for (const end of ["pointerup", "pointercancel"]) {
      svg.addEventListener(end, (event) => fingers.delete(event.pointerId));
    }
  }

  listenToKeys() {
    const actions = {
      ArrowLeft: () => this.pan(60, 0),
      ArrowRight: () => this.pan(-60, 0),
      ArrowUp: () => this.pan(0, 60),
      ArrowDown: () => this.pan(0, -60),
      "+": () => this.zoom(1.6),
      "=": () => this.zoom(1.6),
      "-": () => this.zoom(1 / 1.6),
    };
    this.svg.addEventListener("keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey || !actions[event.key]) return;
      event.preventDefault();
      actions[event.key]();
    });
  }
}
