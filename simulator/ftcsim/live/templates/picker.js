// The dialog that opens at a box of the diagram, with all that can be done to it.

const COMMON_MODES = { software: "the software of all processors", power: "the power supply" };

function button(text, onClick, className = "") {
  const made = element("button", className, text);
  made.type = "button";
  made.addEventListener("click", onClick);
  return made;
}

function numberInput(value, name) {
  const input = Object.assign(element("input"), { type: "number", step: "any", value: value ?? "" });
  input.setAttribute("aria-label", name);
  return input;
}

function numberIn(input) {
  return Number.isFinite(input.valueAsNumber) ? input.valueAsNumber : null;
}

class Picker {
  // `send` takes the request that the presenter chooses.
  constructor(dialog, send) {
    this.dialog = dialog;
    this.send = send;
    dialog.addEventListener("click", (event) => {
      const { left, right, top, bottom } = dialog.getBoundingClientRect();
      const isInside =
        left <= event.clientX && event.clientX <= right && top <= event.clientY && event.clientY <= bottom;
      if (event.target === dialog && !isInside) dialog.close();
    });
  }

  // `place` says where the box is: its `run` and `loop`, that run's `menu`, and the `other` controller, if any.
  open(node, box, place) {
    this.place = place;
    this.both = Object.assign(element("input"), { type: "checkbox", checked: true });
    const title = Object.assign(
      element("h2", "", node.role === "station" ? "The auto/manual station" : node.name),
      { id: "picker-title" },
    );
    const heading = element("div", "row", title);
    const options = element("div", "row");
    const body = node.role === "station" ? this.#modes() : this.#faults(node.name, heading, options);
    heading.append(button("Close", () => this.dialog.close()));
    if (place.other)
      options.append(element("label", "", this.both, ` Also in the ${place.other} controller`));
    this.dialog.replaceChildren(heading, body, options);
    this.dialog.showModal();
    body.querySelector("button").focus();
    this.#standBeside(box);
  }

  #choose(request) {
    this.dialog.close();
    this.send({ ...request, run: this.place.run, on_both: this.both.checked });
  }

  #step(text, key, value) {
    const step = { do: "step", key, value, loop: this.place.loop };
    return element(
      "div",
      "choice",
      button(text, () => this.#choose(step)),
    );
  }

  #modes() {
    return element(
      "div",
      "choices",
      this.#step("Return to automatic", "mode", "auto"),
      this.#step("Go to manual", "mode", "manual"),
    );
  }

  #faults(unit, heading, options) {
    const { menu } = this.place;
    const wordsFor = (name) => (name === unit ? "this unit" : (COMMON_MODES[name] ?? `every ${name}`));
    const target = element(
      "select",
      "",
      ...menu.targets[unit].map((name) => new Option(wordsFor(name), name)),
    );
    const duration = Object.assign(numberInput(null, "Duration in seconds"), { placeholder: "for good" });
    heading.append(button("Repair", () => this.#choose({ do: "repair", target: target.value }), "mend"));
    if (target.length > 1) options.append(element("label", "", "Strikes ", target));
    options.append(element("label", "", "Lasts ", duration, " s"));

    const choices = element("div", "choices");
    const fill = () => {
      choices.replaceChildren(
        ...menu.choices[target.value].map((choice) => this.#fault(choice, target.value, duration)),
      );
      if (/^valve\d*\./.test(unit)) {
        choices.append(
          this.#step("runs away", "runaway", true),
          this.#step("ends its runaway", "runaway", false),
        );
      }
    };
    target.addEventListener("change", fill);
    fill();
    return choices;
  }

  #fault(choice, target, duration) {
    const size = numberInput(choice.size, `${choice.label} ${choice.size_label}`);
    const inject = () =>
      this.#choose({
        do: "inject",
        target,
        kind: choice.kind,
        size: numberIn(size),
        duration_s: numberIn(duration),
      });
    size.addEventListener("keydown", (event) => {
      if (event.key !== "Enter") return;
      event.preventDefault(); // or the key would go on to press the box that gets the focus back
      inject();
    });
    const row = element("div", "choice", button(choice.label, inject));
    if (choice.size_label) row.append(choice.size_label, size);
    return row;
  }

  // Stand to the right of the box, or else to its left, and within the window.
  #standBeside(box) {
    const { left, right, top } = box.getBoundingClientRect();
    const { offsetWidth: width, offsetHeight: height, style } = this.dialog;
    const x = right + width + 16 < innerWidth ? right + 10 : left - width - 10;
    style.left = `${Math.max(x, 0)}px`;
    style.top = `${Math.max(Math.min(top, innerHeight - height - 8), 0)}px`;
  }
}
