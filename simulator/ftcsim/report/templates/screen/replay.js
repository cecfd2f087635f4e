// The screens of a report. Each plays a run that has ended, and draws its plots as SVG, which needs no library.

const PLAYING_TIME_MS = 12000; // for the whole of what the trends show
const PAUSE_AT_EVENT_MS = 1100;
const LEAST_SCREEN_HEIGHT = 460;
const LEAST_SCALE = 0.75; // of a diagram's height
const BELOW_THE_DIAGRAM = 145; // pixels, for the timeline and the controls

class SvgPlot {
  constructor(area, panel) {
    this.area = area;
    this.panel = panel;
  }

  draw({ from, to, low, high, times, lines, band }) {
    const width = Math.max(this.area.clientWidth - GUTTER, 1);
    const height = this.area.clientHeight;
    const x = (time) => (width * ((time - from) / (to - from))).toFixed(1);
    const y = (value) => (height * ((high - value) / (high - low))).toFixed(1);
    const points = (values) =>
      values.map((value, row) => (Number.isNaN(value) ? null : `${x(times[row])},${y(value)}`));
    // A gap ends a stretch of the line. A stretch of one sample shows as a dash.
    const path = (values) =>
      points(values)
        .map((point, row, all) => (point ? (all[row - 1] ? `L${point}` : `M${point}m-1,0h1`) : ""))
        .join("");
    const level = (value, attributes) => shape("path", { d: `M0,${y(value)} H${width}`, ...attributes });

    const ticks = roundNumbers(low, high, clamp(height / 28, 1, 6));
    const inside = shape("svg", { x: GUTTER, width, height });
    if (band) {
      const outline = [...points(band.high), ...points(band.low).reverse()].filter(Boolean);
      inside.append(shape("polygon", { points: outline.join(" "), fill: BAND_COLOUR }));
    }
    inside.append(
      ...ticks.map((tick) => level(tick, { class: "grid" })),
      ...this.panel.limits
        .filter((limit) => low < limit.level && limit.level < high)
        .map((limit) => level(limit.level, stroke(limit.pen))),
      ...this.panel.lines.map((line, index) =>
        shape("path", { d: path(lines[index]), "data-column": line.column, ...stroke(line.pen) }),
      ),
      shape("rect", { class: "frame", x: 0.5, y: 0.5, width: width - 1, height: Math.max(height - 1, 0) }),
    );
    const labels = ticks.map((tick) =>
      shape("text", { x: GUTTER - 5, y: clamp(y(tick), 7, height - 7) }, shortNumber(tick)),
    );
    const viewBox = `0 0 ${GUTTER + width} ${height}`;
    this.area.replaceChildren(shape("svg", { viewBox, preserveAspectRatio: "none" }, inside, ...labels));
  }

  remove() {}
}

// Moves a screen's cursor through its run, and waits a moment at each event.
class Playback {
  frame = null;
  isUntouched = true; // The screen opens at the turning point, but the story begins at the start.

  constructor(screen) {
    this.screen = screen;
    this.button = screen.control("play");
    this.button.addEventListener("click", () => (this.frame === null ? this.play() : this.pause()));
    screen.onPoint = () => this.pause();
  }

  play() {
    const { screen } = this;
    const end = screen.times.at(-1);
    if (this.isUntouched || screen.cursor === end) screen.moveTo(screen.window[0]);
    let time = screen.cursor;
    let movesFrom = performance.now();
    const advance = (now) => {
      this.frame = requestAnimationFrame(advance);
      if (now <= movesFrom) return;
      const [from, to] = screen.window;
      const event = screen.eventTimes.find((each) => each > time) ?? Infinity;
      time = Math.min(time + ((to - from) * (now - movesFrom)) / PLAYING_TIME_MS, event, end);
      const pause = PAUSE_AT_EVENT_MS / Math.max(screen.eventTimes.length / 20, 1);
      movesFrom = time === event ? now + pause : now;
      screen.moveTo(time);
      if (time === end) this.pause();
    };
    this.frame = requestAnimationFrame(advance);
    this.button.textContent = "Pause";
  }

  pause() {
    cancelAnimationFrame(this.frame);
    this.frame = null;
    this.isUntouched = false;
    this.button.textContent = "Play";
  }
}

function startReplay(root) {
  const replay = JSON.parse(root.querySelector("script").textContent);
  const run = new Run(replay.stage);
  run.append(replay.samples);
  run.story = replay.story;
  run.knowsVotes = replay.knows_votes;
  const screen = new Screen(root, SvgPlot);
  screen.cursor = run.times[run.rowAt(replay.opens_at_s)];
  screen.setRuns([{ run }], run.times.at(-1) || 1, replay.first_scene);
  return new Playback(screen);
}

// Let each screen that a report opens on end where the window does.
function fitFirstScreens() {
  for (const root of document.querySelectorAll("main > .picture .screen")) {
    const top = root.getBoundingClientRect().top + scrollY;
    // A tall diagram stays legible, though the reader must then scroll past the warnings above it.
    const diagramHeight = Number(root.querySelector(".diagram").style.getPropertyValue("--height"));
    const least = clamp(LEAST_SCALE * diagramHeight + BELOW_THE_DIAGRAM, 0, innerHeight - 16);
    root.style.setProperty("--room", `${Math.max(innerHeight - top - 8, least, LEAST_SCREEN_HEIGHT)}px`);
  }
}

// The demo opens on several runs, of which a row of tabs shows one.
function connectTabs(playbacks) {
  const tabs = [...document.querySelectorAll(".tabs button")];
  const choose = (chosen) => {
    for (const tab of tabs) {
      tab.setAttribute("aria-pressed", tab === chosen);
      document.getElementById(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
    }
    for (const playback of playbacks) if (playback.frame !== null) playback.pause();
    fitFirstScreens();
  };
  for (const tab of tabs) tab.addEventListener("click", () => choose(tab));
}

connectTabs([...document.querySelectorAll(".screen")].map(startReplay));
fitFirstScreens();
addEventListener("resize", fitFirstScreens);
