// Shows the architecture at the sample that the slider chooses.
for (const player of document.querySelectorAll(".player")) {
  const run = JSON.parse(player.dataset.run);
  const slider = player.querySelector("input");
  const playButton = player.querySelector(".play");
  const digits = (value) => (value === null ? "?" : value.toPrecision(4));
  let timer = null;

  function show() {
    const index = Number(slider.value);
    const now = run.time[index];
    const past = run.events.filter((event) => event.time_s <= now);
    const mode = past.findLast((event) => ["manual", "operator", "auto"].includes(event.event))?.event ?? "auto";
    const isManual = mode !== "auto";
    const isHazard = past.some((event) => event.event === "hazard");
    const isTripped = past.some((event) => event.event === "trip");
    const states = {
      station: isManual ? ["alarm", mode === "manual" ? "MANUAL, held" : "MANUAL, operator"] : ["part", "automatic"],
      breakers: isTripped ? ["alarm", "TRIPPED"] : ["part", "closed"],
      plant: [isHazard ? "alarm" : "part", `${digits(run.command[index])} → ${digits(run.process[index])}`],
    };
    const carries = {};
    for (const [name, lane] of Object.entries(run.lanes)) {
      const { state, faulty } = lane.findLast((stretch) => stretch.from_s <= now);
      const isOut = state === "isolated" || state === "bypassed";
      const health = faulty ? ", faulty" : isOut ? ", healthy" : "";
      states[name] = [faulty && !isOut ? "faulty" : state, state + health];
      carries[name] = state === "active";
    }
    for (const node of player.querySelectorAll(".node")) {
      const [look, text] = states[node.dataset.name] ?? ["part", ""];
      node.setAttribute("class", `node ${look}`);
      node.querySelector(".state").textContent = text;
    }
    for (const wire of player.querySelectorAll(".wire")) {
      const needs = wire.dataset.needs.split(" ");
      const isProtection = /^(bp|lcl|breakers)/.test(needs[0]);
      const isCutOff = needs[0] === "breakers" ? !isTripped : !isProtection && (needs[0] === "station" ? isTripped : isManual);
      wire.classList.toggle("live", !isCutOff && needs.every((name) => carries[name] ?? true));
    }
    player.querySelector("output").textContent = `${now.toFixed(2)} s`;
    const latest = past.filter((event) => event.time_s === past.at(-1).time_s);
    player.querySelector(".story").textContent = latest.length
      ? `At ${latest[0].time_s} s: ${latest.map((event) => event.text).join("; ")}.`
      : "Nothing has happened yet.";
  }

  function stop() {
    clearInterval(timer);
    timer = null;
    playButton.textContent = "Play";
  }

  function moveTo(index) {
    slider.value = index;
    show();
  }

  playButton.addEventListener("click", () => {
    if (timer !== null) return stop();
    if (slider.value === slider.max) moveTo(0);
    playButton.textContent = "Pause";
    timer = setInterval(() => {
      moveTo(Number(slider.value) + 1);
      if (slider.value === slider.max) stop();
    }, 12000 / run.time.length);
  });
  player.querySelector(".next").addEventListener("click", () => {
    stop();
    const next = run.events.find((event) => event.time_s > run.time[slider.value]);
    moveTo(next ? run.time.indexOf(next.time_s) : 0);
  });
  slider.addEventListener("input", show);
  // On paper there is no slider, so show how the run ended.
  window.addEventListener("beforeprint", () => moveTo(slider.max));
  show();
}
