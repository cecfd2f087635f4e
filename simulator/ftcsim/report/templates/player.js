// Shows a run's architecture at the sample that the slider chooses. report/player.py prepares the run.
{
  const PLAYING_TIME_MS = 12000;
  const PLAIN_BOX = { look: "part", text: "" };

  // The state of the loop at one stop of the slider.
  function momentAt(run, index) {
    const time = run.time[index];
    const past = run.events.filter((event) => event.time_s <= time);
    const lastModeChange = past.findLast((event) => ["manual", "operator", "auto"].includes(event.event));
    const units = {};
    for (const [name, lane] of Object.entries(run.lanes)) {
      units[name] = lane.findLast((stretch) => stretch.from_s <= time);
    }
    return {
      time,
      past,
      units,
      command: run.command[index],
      process: run.process[index],
      mode: lastModeChange?.event ?? "auto",
      isTripped: past.some((event) => event.event === "trip"),
      hasReachedHazard: past.some((event) => event.event === "hazard"),
    };
  }

  function digits(value) {
    return value === null ? "?" : value.toPrecision(4);
  }

  // The CSS class of a box, and its second line of text.
  function boxAt(moment, name) {
    if (name in moment.units) return unitBox(moment.units[name]);
    if (name === "station") return stationBox(moment.mode);
    if (name === "breakers") {
      return moment.isTripped ? { look: "alarm", text: "TRIPPED" } : { look: "part", text: "closed" };
    }
    if (name === "plant") {
      const look = moment.hasReachedHazard ? "alarm" : "part";
      return { look, text: `${digits(moment.command)} → ${digits(moment.process)}` };
    }
    return PLAIN_BOX;
  }

  function unitBox({ state, faulty }) {
    const isOutOfService = state === "isolated" || state === "bypassed";
    if (isOutOfService) return { look: state, text: `${state}, ${faulty ? "faulty" : "healthy"}` };
    if (faulty) return { look: "faulty", text: `${state}, faulty` };
    return { look: state, text: state };
  }

  function stationBox(mode) {
    if (mode === "manual") return { look: "alarm", text: "MANUAL, held" };
    if (mode === "operator") return { look: "alarm", text: "MANUAL, operator" };
    return { look: "part", text: "automatic" };
  }

  // Whether a wire carries the signal. `needs` names the boxes that must be active, its source first.
  function isLive(moment, needs) {
    const isActive = (name) => !(name in moment.units) || moment.units[name].state === "active";
    if (!needs.every(isActive)) return false;
    const [source] = needs;
    if (source === "breakers") return moment.isTripped;
    if (source === "station") return !moment.isTripped;
    // The protection's bistable processors (bp) and local coincidence logic (lcl) work in manual too.
    const isProtection = source.startsWith("bp") || source.startsWith("lcl");
    return isProtection || moment.mode === "auto";
  }

  // The events of the latest sample that had any.
  function storyAt(moment) {
    if (moment.past.length === 0) return "Nothing has happened yet.";
    const time = moment.past.at(-1).time_s;
    const texts = moment.past.filter((event) => event.time_s === time).map((event) => event.text);
    return `At ${time} s: ${texts.join("; ")}.`;
  }

  function show(player, moment) {
    for (const node of player.querySelectorAll(".node")) {
      const { look, text } = boxAt(moment, node.dataset.name);
      node.setAttribute("class", `node ${look}`);
      node.querySelector(".state").textContent = text;
    }
    for (const wire of player.querySelectorAll(".wire")) {
      wire.classList.toggle("live", isLive(moment, wire.dataset.needs.split(" ")));
    }
    player.querySelector("output").textContent = `${moment.time.toFixed(2)} s`;
    player.querySelector(".story").textContent = storyAt(moment);
  }

  function connectControls(player) {
    const run = JSON.parse(player.dataset.run);
    const slider = player.querySelector("input");
    const playButton = player.querySelector(".play");
    const lastIndex = run.time.length - 1;
    const index = () => Number(slider.value);
    let timer = null;

    function moveTo(newIndex) {
      slider.value = newIndex;
      show(player, momentAt(run, index()));
    }

    function play() {
      if (index() === lastIndex) moveTo(0);
      playButton.textContent = "Pause";
      timer = setInterval(() => {
        moveTo(index() + 1);
        if (index() === lastIndex) pause();
      }, PLAYING_TIME_MS / run.time.length);
    }

    function pause() {
      clearInterval(timer);
      timer = null;
      playButton.textContent = "Play";
    }

    // After the last event comes the start again.
    function moveToNextEvent() {
      pause();
      const next = run.events.find((event) => event.time_s > run.time[index()]);
      moveTo(next ? run.time.indexOf(next.time_s) : 0);
    }

    playButton.addEventListener("click", () => (timer === null ? play() : pause()));
    player.querySelector(".next").addEventListener("click", moveToNextEvent);
    slider.addEventListener("input", () => moveTo(index()));
    // On paper there is no slider, so show how the run ended.
    window.addEventListener("beforeprint", () => moveTo(lastIndex));
    moveTo(index());
  }

  for (const player of document.querySelectorAll(".player")) connectControls(player);
}
