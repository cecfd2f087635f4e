// The trends of one loop: panels of lines, a lane for each state, and over them all the events and the cursor.

const GUTTER = 72; // pixels to the left of every plot, for its scale
const LEAST_DRAG = 6; // pixels. Less is a click
const MOST_MARKS = 20; // With more, as where a relief valve cycles, only the causes and the harms are marked
const BAND_COLOUR = "#E4F2FB";

class Trends {
  // `Plot` is the class that draws one panel. `screen` takes the clicks and the drags.
  constructor(run, scene, Plot, screen) {
    this.run = run;
    this.scene = scene;
    this.panels = scene.panels.map((panel) => this.#makePanel(panel, Plot));
    this.lanes = element("div", "lanes");
    this.axis = element("div", "axis");
    this.marks = element("div", "marks");
    this.cursor = element("div", "cursor");
    this.selection = element("div", "selection");
    this.overlay = element("div", "overlay", this.marks, this.selection, this.cursor);
    this.root = element(
      "div",
      "trends",
      ...this.panels.map((each) => each.root),
      this.lanes,
      this.axis,
      this.overlay,
    );
    this.root.style.setProperty("--gutter", `${GUTTER}px`);
    this.#followPointer(screen);
  }

  // Draw the time from `from` to `to`. With `showsLimits`, each scale takes in its limits.
  draw(from, to, showsLimits, unit) {
    this.from = from;
    this.to = to;
    this.#drawLanes(); // first, for the plots get the height that is left
    this.#drawAxis(unit);
    this.#drawMarks();
    const first = this.run.rowAt(from);
    const after = this.run.rowAt(to) + 2;
    const cut = (column) => this.run.columns[column].slice(first, after);
    for (const { panel, plot, area } of this.panels) {
      if (area.offsetParent === null) continue;
      const [low, high] = this.#scaleOf(panel, cut, showsLimits);
      // A value far outside is drawn just outside, where the arithmetic of a path still holds.
      const nearby = (value) =>
        value === null ? NaN : clamp(value, low - 10 * (high - low), high + 10 * (high - low));
      const edge = (sign) => cut(panel.band.column).map((value) => nearby(value + sign * panel.band.allowed));
      const lines = panel.lines.map((line) => cut(line.column).map(nearby));
      const band = panel.band && { low: edge(-1), high: edge(1) };
      plot.draw({ from, to, low, high, times: cut("time_s"), lines, band });
    }
  }

  show(time) {
    this.cursor.style.left = this.#placeOf(time);
    for (const { panel, value } of this.panels) setText(value, this.run.textAt(panel.column, time));
  }

  remove() {
    for (const { plot } of this.panels) plot.remove();
  }

  #makePanel(panel, Plot) {
    const value = element("span", "value");
    const keys = [...panel.lines, ...panel.limits]
      .filter((each) => each.label)
      .map((each) => legendKey(each.pen, each.label));
    if (panel.band)
      keys.splice(panel.lines.length - 1, 0, legendKey([BAND_COLOUR, 12, []], panel.band.label));
    const heading = element("div", "heading", element("b", "", panel.title), value, ...keys);
    const area = element("div", "chart");
    area.setAttribute("role", "img");
    area.setAttribute("aria-label", `${panel.title} over time`);
    const root = element("div", `panel ${panel.kind}`, heading, area);
    return { panel, root, value, area, plot: new Plot(area, panel) };
  }

  #scaleOf(panel, cut, showsLimits) {
    const extremes = (lines) => {
      const values = lines.flatMap((line) => cut(line.column)).filter((value) => value !== null);
      return [
        values.reduce((a, b) => Math.min(a, b), Infinity),
        values.reduce((a, b) => Math.max(a, b), -Infinity),
      ];
    };
    let [low, high] = extremes(panel.lines.filter((line) => line.sets_scale));
    if (low > high) low = high = this.run.columns[panel.column].findLast((value) => value !== null) ?? 0;
    const [least, most] = extremes(panel.lines);
    const reach = Math.max(panel.reach, high - low, panel.kind === "commands" ? Math.abs(high) : 0);
    low = clamp(least, low - reach, low);
    high = clamp(most, high, high + reach);
    low = Math.min(low, ...panel.spans);
    high = Math.max(high, ...panel.spans);
    if (showsLimits) {
      const levels = panel.limits.map((limit) => limit.level);
      if (panel.band) {
        const [bandLow, bandHigh] = extremes([panel.band]);
        if (bandLow <= bandHigh) levels.push(bandLow - panel.band.allowed, bandHigh + panel.band.allowed);
      }
      low = Math.min(low, ...levels);
      high = Math.max(high, ...levels);
    }
    const middle = (low + high) / 2;
    const span = Math.max(high - low, panel.least_span, Math.abs(middle) * 1e-6) || 1;
    return [middle - 0.58 * span, middle + 0.58 * span];
  }

  #placeOf(time) {
    return `${100 * clamp((time - this.from) / (this.to - this.from), 0, 1)}%`;
  }

  // The processors always have a lane. Any other box has one once something has happened to it.
  #drawLanes() {
    const commands = this.scene.panels.find((panel) => panel.kind === "commands");
    const isProcessor = (node) =>
      commands.lines.some((line) => line.column === node.signal && !line.sets_scale);
    const lanes = [];
    for (const node of this.scene.diagram.nodes) {
      const phases = this.run.phasesOf(node.name);
      const isEventful = phases.some((phase) => phase.from > 0 || phase.tag);
      if (node.role === "plant" || !(isEventful || isProcessor(node))) continue;
      if (lanes.some((lane) => lane.dataset.lane === node.name)) continue; // Two trips share its group.
      const name = { station: "station", trip: node.title }[node.role] ?? node.name;
      const lane = element(
        "div",
        "lane",
        Object.assign(element("span", "name", name), { title: name }),
        element("div", "bars", ...this.#bars(phases)),
      );
      lane.dataset.lane = node.name;
      lanes.push(lane);
    }
    this.lanes.replaceChildren(...lanes);
  }

  #bars(phases) {
    const end = this.run.times.at(-1);
    return phases.flatMap((phase, index) => {
      const until = phases[index + 1]?.from ?? end;
      if (until < this.from || phase.from > this.to) return [];
      const words = [phase.state, phase.tag].filter(Boolean).join(": ");
      const bar = element("span", `bar ${phase.look}`, element("span", "", words));
      bar.style.left = this.#placeOf(phase.from);
      bar.style.right = `calc(100% - ${this.#placeOf(until)})`;
      return [bar];
    });
  }

  #drawAxis(unit) {
    const ticks = roundNumbers(this.from / unit.seconds, this.to / unit.seconds, 5).map((tick) => {
      const label = element("span", "", `${shortNumber(tick)} ${unit.name}`);
      label.style.left = this.#placeOf(tick * unit.seconds);
      return label;
    });
    this.axis.replaceChildren(...ticks);
  }

  #drawMarks() {
    const within = this.run.story.timeline.filter(
      (line) => this.from <= line.time_s && line.time_s <= this.to,
    );
    const shown = within.length > MOST_MARKS ? within.filter((line) => line.tone !== "response") : within;
    const marks = shown.map((line) => {
      const mark = element("span", `event ${line.tone}`);
      mark.style.left = this.#placeOf(line.time_s);
      return mark;
    });
    this.marks.replaceChildren(...marks);
  }

  // A click moves the cursor, a drag zooms in, and a double click zooms out.
  #followPointer(screen) {
    const timeAt = (event) => {
      const { left, width } = this.overlay.getBoundingClientRect();
      return this.from + clamp((event.clientX - left) / width, 0, 1) * (this.to - this.from);
    };
    let start = null;
    const dragged = (event) => [start.time, timeAt(event)].sort((a, b) => a - b);
    const endDrag = () => {
      start = null;
      this.selection.style.cssText = "";
    };
    this.overlay.addEventListener("pointerdown", (event) => {
      start = { x: event.clientX, time: timeAt(event) };
      this.overlay.setPointerCapture(event.pointerId);
    });
    this.overlay.addEventListener("pointermove", (event) => {
      if (!start) return;
      const [from, to] = dragged(event);
      this.selection.style.cssText = `left: ${this.#placeOf(from)}; right: calc(100% - ${this.#placeOf(to)})`;
    });
    this.overlay.addEventListener("pointerup", (event) => {
      if (!start) return;
      if (Math.abs(event.clientX - start.x) < LEAST_DRAG) screen.pointAt(start.time);
      else screen.zoomTo(...dragged(event));
      endDrag();
    });
    this.overlay.addEventListener("pointercancel", endDrag);
    this.overlay.addEventListener("dblclick", () => screen.zoomOut());
  }
}

// The SVG attributes of a pen.
function stroke([colour, width, dashes]) {
  return {
    fill: "none",
    stroke: colour,
    "stroke-width": width,
    "stroke-dasharray": dashes.join(" ") || "none",
  };
}

function legendKey(pen, label) {
  const sample = shape(
    "svg",
    { viewBox: "0 0 22 12", "aria-hidden": "true" },
    shape("path", { d: "M0,6 H22", ...stroke(pen) }),
  );
  return element("span", "key", sample, label);
}
