// On a canvas, because ten thousand operations are too many for SVG.
class Gantt {
  constructor(canvas, onFollow) {
    Object.assign(this, { canvas, onFollow, schedule: null, followed: null, from: 0, to: 1, drag: null });
    this.rowHeight = Math.max(data.machines.length > 300 ? 3 : 16, Math.min(64, Math.floor(720 / data.machines.length)));
    canvas.addEventListener("pointerdown", (event) => {
      this.drag = { x: event.clientX, from: this.from, moved: false };
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => (this.drag ? this.pan(event) : this.describe(event)));
    canvas.addEventListener("pointerup", (event) => {
      if (this.drag && !this.drag.moved) onFollow(this.operationAt(event)?.job ?? null);
      this.drag = null;
    });
    canvas.addEventListener("pointerleave", (event) => showTip(event, ""));
    canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      this.zoom(event.deltaY > 0 ? 1.25 : 0.8, this.timeAt(event.offsetX));
    });
    addEventListener("resize", () => this.draw());
  }

  show(schedule) {
    this.schedule = schedule;
    this.canvas.hidden = !schedule;
    if (schedule) this.zoom(Infinity);
  }

  setWindow(from, span) {
    const whole = 1.01 * this.schedule.horizon || 1;
    span = Math.max(Math.min(span, whole), whole / 1e4);
    this.from = Math.max(0, Math.min(from, whole - span));
    this.to = this.from + span;
    this.draw();
  }

  zoom(factor, centre = (this.from + this.to) / 2) {
    if (this.schedule) this.setWindow(centre - (centre - this.from) * factor, (this.to - this.from) * factor);
  }

  pan(event) {
    this.drag.moved ||= Math.abs(event.clientX - this.drag.x) > 3;
    this.setWindow(this.drag.from - (event.clientX - this.drag.x) / this.scale, this.to - this.from);
  }

  timeAt(x) {
    return this.from + (x - this.left) / this.scale;
  }

  operationAt(event) {
    const time = this.timeAt(event.offsetX);
    const row = this.schedule.rows[Math.floor((event.offsetY - 20) / this.rowHeight)] ?? [];
    return row.find(({ start, end }) => start[1] <= time && time <= end[1]);
  }

  describe(event) {
    const found = this.operationAt(event);
    showTip(event, found &&
      `${data.jobs[found.job]}, step ${found.step} ${data.operations[found.operation]}\n` +
      `starts ${triple(found.start)}\nends ${triple(found.end)}`);
  }

  draw() {
    if (!this.schedule) return;
    const { canvas, rowHeight } = this;
    const height = rowHeight * data.machines.length + 40;
    canvas.style.height = `${height}px`;
    const width = canvas.clientWidth;
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "12px system-ui, sans-serif";
    pen.textBaseline = "middle";
    this.left = Math.min(190, 14 + range(data.machines.map((name) => pen.measureText(name).width))[1]);
    this.scale = (width - this.left - 10) / (this.to - this.from);
    const x = (time) => this.left + (time - this.from) * this.scale;
    const middle = (machine) => 20 + (machine + 0.5) * rowHeight;

    pen.textAlign = "center";
    for (const tick of ticks(this.from, this.to, width / 90)) {
      pen.fillStyle = "#e8ecf0";
      pen.fillRect(x(tick), 18, 1, height - 36);
      pen.fillStyle = "#3e4c59";
      for (const y of [8, height - 8]) pen.fillText(number(tick), x(tick), y);
    }
    pen.textAlign = "right";
    data.machines.forEach((name, machine) => {
      if (machine % Math.ceil(14 / rowHeight) === 0) pen.fillText(name, this.left - 8, middle(machine), this.left - 10);
    });
    pen.beginPath();
    pen.rect(this.left - 1, 0, width, height);
    pen.clip();
    pen.textAlign = "center";
    pen.font = "11px system-ui, sans-serif";
    const fuzzy = byId("view").value === "fuzzy";
    this.schedule.rows.forEach((row, machine) => {
      pen.fillStyle = "#b8c2cc";
      pen.fillRect(this.left, middle(machine), width, 0.6);
      const visible = row.filter(({ start, end }) => end[2] >= this.from && start[0] <= this.to);
      if (fuzzy) for (const item of visible) this.drawTriangles(pen, item, x, middle(machine));
      for (const item of visible) this.drawBar(pen, item, x, middle(machine), fuzzy);
    });
  }

  isFaded(job) {
    return this.followed !== null && this.followed !== job;
  }

  drawTriangles(pen, { job, start, end }, x, y) {
    const peak = this.rowHeight * 0.45;
    pen.fillStyle = jobColour(job, this.isFaded(job) ? 0.02 : 0.2);
    pen.strokeStyle = jobColour(job, this.isFaded(job) ? 0.08 : 0.9);
    for (const [time, side] of [[start, peak], [end, -peak]]) {
      pen.beginPath();
      time.forEach((corner, index) => pen.lineTo(x(corner), index === 1 ? y + side : y));
      pen.fill();
      pen.stroke();
    }
  }

  drawBar(pen, { job, step, start, end }, x, y, fuzzy) {
    const faded = this.isFaded(job);
    const [left, width] = [x(start[1]), Math.max(x(end[1]) - x(start[1]), 1)];
    const thickness = fuzzy ? Math.min(14, this.rowHeight / 3) : this.rowHeight * 0.75;
    pen.fillStyle = jobColour(job, faded ? 0.13 : 1);
    pen.fillRect(left, y - thickness / 2, width > 4 ? width - 1 : width, thickness);
    if (faded || thickness < 11 || width < 16) return;
    const name = data.jobs[job];
    const short = name.split(" ").map((word) => [...word][0]).join("");
    const label = [`${name} · ${step}`, ...(short.length > 1 ? [`${short} · ${step}`] : []), name].find((text) => pen.measureText(text).width < width - 4);
    pen.fillStyle = "#fff";
    if (label) pen.fillText(label, left + width / 2, y + 0.5);
  }
}
