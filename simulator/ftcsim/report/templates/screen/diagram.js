// The diagram of one loop, with the state of each box and each wire at the cursor.

const IN_SERVICE = { look: "active", state: "active", tag: "", carries: true };
const NO_STATE = { look: "plain", state: "", tag: "", carries: true };
const UNIT_ROLES = ["unit", "channel", "chip"];

class Diagram {
  // `onPick`, if there is one, is called with the box that the user chooses, and its element.
  constructor(run, scene, onPick) {
    const { width, height, nodes, wires } = scene.diagram;
    this.run = run;
    this.scene = scene;
    this.wires = wires.map((wire) =>
      shape("path", { class: "wire", d: wire.path, "data-needs": wire.needs }),
    );
    this.boxes = nodes.map((node) => this.#makeBox(node, onPick));
    this.wiring = shape(
      "svg",
      { viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: "none" },
      ...this.wires,
    );
    this.wiring.setAttribute("aria-hidden", "true");
    this.root = element(
      "div",
      "diagram",
      element("div", "board", this.wiring, ...this.boxes.map((box) => box.root)),
    );
    this.root.setAttribute("role", "group");
    this.root.setAttribute("aria-label", "The loop at the cursor");
    this.root.style.setProperty("--width", width);
    this.root.style.setProperty("--height", height);
  }

  show(time) {
    for (const box of this.boxes) this.#showBox(box, time);
    const carries = (name) => this.run.phaseAt(name, time)?.carries ?? true;
    for (const wire of this.wires) {
      const isLive = wire.dataset.needs
        .split(" ")
        .every((need) => (need[0] === "!" ? !carries(need.slice(1)) : carries(need)));
      if (isLive && !wire.classList.contains("live")) this.wiring.append(wire); // on top of the idle ones
      wire.classList.toggle("live", isLive);
    }
  }

  #makeBox(node, onPick) {
    const isUnit = UNIT_ROLES.includes(node.role);
    const canBePicked = onPick && (isUnit || node.role === "station");
    const root = element(canBePicked ? "button" : "div");
    if (canBePicked) root.addEventListener("click", () => onPick(node, root));
    root.dataset.name = node.name;
    root.title = isUnit ? node.name : node.title;
    const [width, height] = node.size ?? this.scene.diagram.box;
    for (const [name, value] of Object.entries({ x: node.x, y: node.y, w: width, h: height })) {
      root.style.setProperty(`--${name}`, value);
    }

    const box = { node, root, isUnit };
    for (const part of ["state", "value", "tag", "votes"]) box[part] = element("span", part);
    const hasCode = node.role === "unit" || node.role === "group";
    const code = element("span", "code", hasCode ? node.name.replace(".*", "") : "");
    root.append(element("span", "name", node.title), code, box.state, box.votes, box.value, box.tag);
    return box;
  }

  #showBox(box, time) {
    const { node } = box;
    const phase = this.run.phaseAt(node.name, time) ?? (box.isUnit ? IN_SERVICE : NO_STATE);
    const votesToTrip = node.role === "channel" && this.run.dissents(node.name, time);
    let state = phase.state;
    // A channel has no room for a unit of measure, but a valve's travel would mean nothing without its own.
    const isTravel = this.run.formatOf(node.signal)?.factor === 100;
    let value = node.signal ? this.run.textAt(node.signal, time, node.role !== "channel" || isTravel) : "";
    if (node.role === "voter") {
      box.votes.replaceChildren(...this.#votes(node, time));
      value &&= `→ ${value}`;
    } else if (node.role === "plant") {
      const setpoint = this.run.textAt(`setpoint${this.scene.suffix}`, time, false);
      state = `setpoint ${setpoint} · load ${shortNumber(this.run.valueAt("load", time) ?? 0)}`;
    } else if (node.role === "channel" && !isTravel) {
      if (votesToTrip) value = "TRIP";
      else if (phase.look === "isolated") value = "out";
      else if (this.run.knowsVotes) value ||= "clear";
    }
    box.root.className = `box ${node.role} ${phase.look}${votesToTrip ? " trips" : ""}`;
    setText(box.state, state);
    setText(box.value, value);
    setText(box.tag, phase.tag);
    box.tag.classList.toggle("is-healthy", phase.tag === "healthy");
    if (box.isUnit) {
      box.root.setAttribute(
        "aria-label",
        [node.name, phase.state, phase.tag, value].filter(Boolean).join(", "),
      );
    }
  }

  // A row for each unit that votes. It takes two that agree to outvote another.
  #votes(node, time) {
    const voters = Object.entries(node.votes).map(([unit, column]) => ({
      unit,
      column,
      dissents: this.run.dissents(column, time),
      isOut: this.run.phaseAt(unit, time)?.look === "isolated",
      isSilent: this.run.valueAt(column, time) === null,
    }));
    const agreeing = voters.filter((voter) => !voter.dissents && !voter.isOut && !voter.isSilent);
    const isSplit = agreeing.length < 2 && voters.some((voter) => voter.dissents);
    return voters.map((voter) => {
      let [look, verdict] = ["agrees", this.run.knowsVotes ? "✓" : ""];
      if (voter.isOut && !voter.dissents) [look, verdict] = ["out", "out"];
      else if (isSplit) [look, verdict] = ["outvoted", "split"];
      else if (voter.dissents) [look, verdict] = ["outvoted", "outvoted"];
      else if (voter.isSilent) [look, verdict] = ["out", ""];
      const letter = element("b", "", voter.unit.split(".").at(-1));
      const value = element("span", "", this.run.textAt(voter.column, time, false));
      const row = element("span", `vote ${look}`, letter, value, element("span", "verdict-of-vote", verdict));
      row.dataset.unit = voter.unit;
      return row;
    });
  }
}
