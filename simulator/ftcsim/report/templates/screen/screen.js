// The screen: one run, or two side by side, with the cursor, the zoom and the chosen loop that they share.

const ZOOM_STEP = 4;
const LEAST_SAMPLES_SHOWN = 8;

// One run's diagram, timeline and trends.
class View {
  constructor(run, screen, { caption, onPick }) {
    Object.assign(this, { run, screen, onPick });
    this.timeline = element("ol", "timeline");
    this.timeline.setAttribute("aria-label", "Timeline");
    this.timeline.tabIndex = 0;
    this.timeline.addEventListener("click", (event) => {
      const time = event.target.closest("li")?.dataset.time;
      if (time) screen.pointAt(Number(time));
    });
    this.left = element("div", "story", this.timeline);
    this.root = element("section", "view", caption ?? "", this.left);
  }

  showScene(number) {
    this.remove();
    const scene = this.run.stage.scenes[number];
    this.diagram = new Diagram(this.run, scene, this.onPick);
    this.trends = new Trends(this.run, scene, this.screen.Plot, this.screen);
    this.left.prepend(this.diagram.root);
    this.root.append(this.trends.root);
  }

  remove() {
    this.trends?.remove();
    this.trends?.root.remove();
    this.diagram?.root.remove();
  }

  show(time, unit) {
    if (this.told !== this.run.story) this.#writeTimeline(unit);
    this.diagram.show(time);
    this.trends.show(time);
    const lines = this.run.story.timeline;
    const latest = lastUpTo(lines, time, (line) => line.time_s);
    if (latest === this.latest) return;
    this.latest = latest;
    lines.forEach((line, index) => {
      const item = this.timeline.children[index];
      item.classList.toggle("now", line.time_s === lines[latest]?.time_s);
      item.classList.toggle("to-come", index > latest);
    });
    this.scrollTimeline();
  }

  // Bring the latest line into view, without moving the page.
  scrollTimeline() {
    const item = this.timeline.children[this.latest];
    const bottom = item ? item.offsetTop + item.offsetHeight : 0;
    this.timeline.scrollTop = bottom - this.timeline.clientHeight;
  }

  #writeTimeline(unit) {
    this.told = this.run.story;
    this.latest = null;
    const items = this.run.story.timeline.map((line) => {
      const time = element("span", "time", timeText(line.time_s, unit));
      const item = element(
        "li",
        line.tone,
        time,
        element("span", "sort", line.name.replaceAll("_", " ")),
        element("span", "", line.text),
      );
      item.dataset.time = line.time_s;
      return item;
    });
    this.timeline.replaceChildren(
      ...(items.length ? items : [element("li", "to-come", "Nothing has happened.")]),
    );
  }
}

// A time with two decimals. In seconds it gets up to two more, where the sample time needs them.
function timeText(seconds, unit) {
  const digits =
    unit.seconds === 1 ? seconds.toFixed(4).replace(/0{1,2}$/, "") : (seconds / unit.seconds).toFixed(2);
  return `${digits} ${unit.name}`;
}

class Screen {
  views = [];
  cursor = 0;
  zoom = null; // the times from and to, while the user has zoomed in
  onPoint = () => {}; // called when the user moves the cursor

  // `Plot` is the class that draws a panel of the trends.
  constructor(root, Plot) {
    this.root = root;
    this.Plot = Plot;
    this.slider = this.control("slider");
    this.slider.addEventListener("input", () => this.pointAt(Number(this.slider.value)));
    this.slider.addEventListener("keydown", (event) => this.#stepByKey(event));
    this.control("previous").addEventListener("click", () => this.#pointAtEvent(-1));
    this.control("next").addEventListener("click", () => this.#pointAtEvent(1));
    this.control("zoom-in").addEventListener("click", () => this.#zoomBy(1 / ZOOM_STEP));
    this.control("zoom-out").addEventListener("click", () => this.#zoomBy(ZOOM_STEP));
    this.control("limits").addEventListener("change", () => this.draw());
    this.control("loops").addEventListener("change", () =>
      this.showScene(this.control("loops").selectedIndex),
    );
    new ResizeObserver(() => {
      this.draw();
      for (const view of this.views) view.scrollTimeline();
    }).observe(this.control("views"));
  }

  control(name) {
    return this.root.querySelector(`.${name}`);
  }

  // Show these runs. Each has its `run`, and may have a `caption` and `onPick`. `length` is in seconds.
  setRuns(runs, length, scene = 0) {
    for (const view of this.views) view.remove();
    this.views = runs.map((each) => new View(each.run, this, each));
    this.length = length;
    this.zoom = null;
    this.control("views").replaceChildren(...this.views.map((view) => view.root));
    this.root.classList.toggle("is-pair", runs.length > 1);
    const scenes = runs[0].run.stage.scenes;
    this.control("loops").replaceChildren(...scenes.map((each) => new Option(each.name)));
    this.control("loops").hidden = scenes.length === 1;
    this.showScene(scene);
  }

  showScene(number) {
    this.scene = this.control("loops").selectedIndex = number;
    for (const view of this.views) view.showScene(number);
    this.root.dispatchEvent(new Event("scene"));
    this.draw();
  }

  get times() {
    return this.views[0].run.times;
  }

  get unit() {
    return timeUnit(this.length);
  }

  get eventTimes() {
    const times = this.views.flatMap((view) => view.run.story.timeline.map((line) => line.time_s));
    return times.filter((time) => isAtOrBefore(this.times[0], time)).sort((a, b) => a - b);
  }

  // The times from and to. A run that outgrows its length scrolls.
  get window() {
    if (this.zoom) return this.zoom;
    const from = Math.max(this.times.at(-1) - this.length, 0);
    return [from, from + this.length];
  }

  draw() {
    if (this.views.length === 0 || this.root.offsetParent === null) return;
    for (const view of this.views)
      view.trends.draw(...this.window, this.control("limits").checked, this.unit);
    this.show();
  }

  // Move the cursor to the sample at a time, or the last before it. The trends follow if it leaves them.
  moveTo(time) {
    const row = Math.max(...this.views.map((view) => view.run.times[view.run.rowAt(time)]));
    this.cursor = row;
    const [from, to] = this.window;
    if (isAtOrBefore(from, row) && isAtOrBefore(row, to)) this.show();
    else this.#zoomAbout(row, to - from);
  }

  pointAt(time) {
    this.onPoint();
    this.moveTo(time);
  }

  zoomTo(from, to) {
    this.onPoint();
    this.#zoomAbout((from + to) / 2, to - from);
    if (this.cursor < from || this.cursor > to) this.moveTo((from + to) / 2);
  }

  zoomOut() {
    this.zoom = null;
    this.draw();
  }

  #zoomBy(factor) {
    const [from, to] = this.window;
    this.#zoomAbout(this.cursor, (to - from) * factor);
  }

  #zoomAbout(middle, wanted) {
    const first = this.times[0];
    const last = Math.max(this.times.at(-1), first + this.length);
    const gaps = this.times.slice(1).map((time, index) => time - this.times[index]);
    const sampleTime = gaps.reduce((a, b) => Math.min(a, b), this.length / LEAST_SAMPLES_SHOWN);
    const width = clamp(wanted, LEAST_SAMPLES_SHOWN * sampleTime, last - first);
    const from = clamp(middle - width / 2, first, last - width);
    const isWhole = width >= last - first && width <= this.length * (1 + TIME_ROUNDING);
    this.zoom = isWhole ? null : [from, from + width];
    this.draw();
  }

  // Show the moment at the cursor. It is quick, for the trends stay as they were drawn.
  show() {
    const text = timeText(this.cursor, this.unit);
    this.slider.min = this.times[0];
    this.slider.max = Math.max(this.times.at(-1), this.length);
    this.slider.value = this.cursor;
    this.slider.setAttribute("aria-valuetext", text);
    setText(this.control("clock"), text);
    for (const view of this.views) view.show(this.cursor, this.unit);
  }

  // The arrow keys move by one sample.
  #stepByKey(event) {
    const step = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    if (!step) return;
    event.preventDefault();
    const row = this.views[0].run.rowAt(this.cursor) + step;
    this.pointAt(this.times[clamp(row, 0, this.times.length - 1)]);
  }

  // Go to the next event or the one before. Past the last comes the end, and before the first the start.
  #pointAtEvent(direction) {
    const next = this.eventTimes.find((time) => !isAtOrBefore(time, this.cursor)) ?? this.times.at(-1);
    const before = this.eventTimes.findLast((time) => !isAtOrBefore(this.cursor, time)) ?? this.times[0];
    this.pointAt(direction > 0 ? next : before);
  }
}
