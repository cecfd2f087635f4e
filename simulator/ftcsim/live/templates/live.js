// The live page. It keeps the time, asks the server for samples and actions, and shows each reply.

const FRAME_MS = 100;
const LONGEST_FRAME_MS = 500; // A tab that was hidden does not rush to catch up.
const MOST_SAMPLES_KEPT = 10000;
const SECONDS_TO_CROSS = 60; // the trends, at the first speed
const HINT = "Click a unit to break it or to repair it.";

// Sends one request at a time. An action goes ahead of the next samples, which are asked for only when idle.
class Connection {
  waiting = []; // the first has been sent

  constructor(onReply, onClose) {
    this.socket = new WebSocket(`ws://${location.host}/socket`);
    this.socket.addEventListener("open", () => this.#sendFirst());
    this.socket.addEventListener("close", (event) => onClose(event.reason));
    this.socket.addEventListener("message", (event) => {
      const request = this.waiting.shift();
      this.#sendFirst();
      onReply(JSON.parse(event.data), request);
    });
  }

  get isIdle() {
    return this.waiting.length === 0;
  }

  send(request) {
    this.waiting.push(request);
    if (this.waiting.length === 1) this.#sendFirst();
  }

  #sendFirst() {
    if (!this.isIdle && this.socket.readyState === WebSocket.OPEN)
      this.socket.send(JSON.stringify(this.waiting[0]));
  }
}

class LivePage {
  runs = [];
  isRunning = false;
  samplesOwed = 0;
  isDrawDue = false;
  restsUntil = 0;
  lastTick = performance.now();

  constructor(root) {
    this.root = root;
    this.screen = new Screen(root, BokehPlot);
    this.screen.onPoint = () => this.setRunning(false);
    this.connection = new Connection(
      (reply, request) => this.#take(reply, request),
      (reason) => this.#end(reason),
    );
    this.picker = new Picker(this.control("picker"), (request) => this.connection.send(request));
    this.#connectControls();
    setInterval(() => this.#tick(), FRAME_MS);
    if (!root.hidden) this.start();
  }

  control(name) {
    return this.root.querySelector(`:is(.toolbar, .controls) .${name}, :scope > .${name}`);
  }

  start() {
    this.connection.send({
      do: "start",
      scenario: this.control("scenario").value,
      beside: this.control("beside").value,
      is_scripted: this.control("scripted").checked,
    });
  }

  setRunning(isRunning) {
    this.isRunning = isRunning;
    this.samplesOwed = 0;
    this.control("play").textContent = isRunning ? "Pause" : "Run";
    if (isRunning && this.runs.length) this.#followTheRun();
  }

  #connectControls() {
    for (const name of ["scenario", "beside", "scripted"])
      this.control(name).addEventListener("change", () => this.start());
    this.control("start").addEventListener("click", () => this.start());
    this.control("play").addEventListener("click", () => this.setRunning(!this.isRunning));
    this.control("one-sample").addEventListener("click", () => {
      this.setRunning(false);
      this.connection.send({ do: "play", samples: 1 });
    });
    for (const key of ["setpoint", "load"]) {
      this.control(key).addEventListener("change", () => {
        const value = numberIn(this.control(key));
        const loop = key === "load" ? 1 : this.screen.scene + 1;
        if (value !== null) this.connection.send({ do: "step", key, value, loop });
      });
    }
    this.root.addEventListener("scene", () => this.#showInputs());
    for (const choice of document.querySelectorAll(".welcome button")) {
      choice.addEventListener("click", () => {
        document.querySelector(".welcome").remove();
        this.root.hidden = false;
        this.control("scenario").value = choice.value;
        this.control("play").focus();
        this.start();
      });
    }
  }

  #tick() {
    const now = performance.now();
    const elapsed = Math.min(now - this.lastTick, LONGEST_FRAME_MS);
    this.lastTick = now;
    if (!this.isRunning) return;
    const mostSamples = Number(this.root.dataset.mostSamples);
    const perSecond = Number(this.control("speed").value) / this.sampleTime;
    const mostOwed = Math.min((perSecond * LONGEST_FRAME_MS) / 1000 + 1, mostSamples);
    this.samplesOwed = Math.min(this.samplesOwed + (perSecond * elapsed) / 1000, mostOwed);
    const samples = Math.floor(this.samplesOwed);
    if (samples === 0 || !this.connection.isIdle) return;
    this.samplesOwed -= samples;
    this.connection.send({ do: "play", samples });
  }

  #take(reply, request) {
    if (reply.error) {
      this.#say(reply.error, "bad");
      if (request.do === "play" || request.do === "start") this.setRunning(false);
      return;
    }
    if (reply.started) this.#makeRuns(reply.started);
    reply.frames?.forEach((frame, number) => this.#append(this.runs[number], frame));
    if (reply.started) this.#layOut(reply.started, request);
    if (reply.frames) this.#followTheRun();
    if (reply.file) download(reply.file);
    if (reply.notice !== undefined) this.#say(reply.notice || this.hint, reply.notice ? "warn" : "");
  }

  #makeRuns(started) {
    this.runs = started.runs.map(({ controller, stage, menu }, number) => {
      const outcome = element("span", "outcome");
      const save = button("Save", () => this.connection.send({ do: "save", run: number }), "save");
      save.title = "Download what was done as a scenario, which ftcsim run repeats";
      const caption = element("header", "caption", element("h2", "", controller), outcome, save);
      const other = started.runs[1 - number]?.controller;
      const onPick = (node, box) =>
        this.picker.open(node, box, { run: number, loop: this.screen.scene + 1, menu, other });
      return { run: new Run(stage), caption, outcome, onPick };
    });
  }

  #layOut(started, request) {
    const isAgain = this.scenario === request.scenario;
    this.scenario = request.scenario;
    this.sampleTime = started.sample_time_s;
    this.hint = `${HINT} ${request.is_scripted ? started.description : ""}`;
    document.title = `${started.title} - ftcsim live`;
    if (!isAgain) this.#offerSpeeds(started.length_s);
    this.screen.cursor = 0;
    this.screen.setRuns(this.runs, started.length_s, isAgain ? this.screen.scene : 0);
    this.setRunning(true);
  }

  // Speeds are multiples of real time. At the first, a run of any length crosses the trends in about a minute.
  #offerSpeeds(length) {
    const [usual] = roundNumbers(length / SECONDS_TO_CROSS, (3 * length) / SECONDS_TO_CROSS, 2);
    const speeds = new Set([
      1,
      ...[0.1, 0.2, 0.5, 1, 2, 5, 10, 100].map((factor) => Number((factor * usual).toPrecision(3))),
    ]);
    const options = [...speeds]
      .sort((a, b) => a - b)
      .map((speed) => new Option(`Speed ${speed}×`, speed, false, speed === usual));
    this.control("speed").replaceChildren(...options);
  }

  #append({ run, caption, outcome }, frame) {
    run.append(frame.samples);
    run.keepLast(MOST_SAMPLES_KEPT);
    run.story = frame.story ?? run.story;
    if (!frame.judgement) return;
    caption.dataset.outcome = frame.judgement.outcome;
    outcome.textContent = outcome.title = frame.judgement.words;
  }

  // Put the cursor at the newest sample. Trends that are zoomed in keep their width.
  #followTheRun() {
    const { screen } = this;
    screen.cursor = screen.times.at(-1);
    if (screen.zoom && screen.zoom[1] < screen.cursor) {
      screen.zoom = [screen.cursor - (screen.zoom[1] - screen.zoom[0]), screen.cursor];
    }
    screen.show();
    this.#showInputs();
    this.#drawTrendsSoon();
  }

  // The trends are the slow part. They wait until the diagram is painted, and take at most a third of the time.
  #drawTrendsSoon() {
    if (this.isDrawDue) return;
    this.isDrawDue = true;
    const afterPainting = (then) => requestAnimationFrame(() => setTimeout(then));
    const draw = () => {
      const began = performance.now();
      this.isDrawDue = false;
      this.screen.draw();
      afterPainting(() => {
        const took = performance.now() - began;
        this.restsUntil = began + clamp(3 * took, FRAME_MS / 2, LONGEST_FRAME_MS);
      });
    };
    setTimeout(() => afterPainting(draw), this.restsUntil - performance.now());
  }

  #showInputs() {
    const { run } = this.runs[0];
    const { suffix, panels } = run.stage.scenes[this.screen.scene];
    this.control("setpoint").step = 10 ** Math.floor(Math.log10(panels[0].band.allowed));
    for (const [key, column] of [
      ["setpoint", `setpoint${suffix}`],
      ["load", "load"],
    ]) {
      if (document.activeElement !== this.control(key)) this.control(key).value = run.columns[column].at(-1);
    }
  }

  #say(text, tone) {
    const notice = this.control("notice");
    notice.textContent = notice.title = text;
    notice.className = `notice ${tone}`;
  }

  #end(reason) {
    this.setRunning(false);
    this.root.hidden = false;
    document.querySelector(".welcome")?.remove();
    this.root.classList.add("is-over");
    for (const control of this.root.querySelectorAll(
      ".toolbar :is(button, select, input), .play, .one-sample, .save, button.box",
    )) {
      control.disabled = true;
    }
    this.#say(
      reason || "The server has stopped. Start ftcsim live again, and open the address that it prints.",
      "bad",
    );
  }
}

function download({ name, text }) {
  const address = URL.createObjectURL(new Blob([text], { type: "application/toml" }));
  Object.assign(element("a"), { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60000);
}

Bokeh.set_log_level("warn");
const livePage = new LivePage(document.querySelector(".screen"));
