// What the screen's scripts share. Text only ever enters the page as text, never as markup.

const TIME_ROUNDING = 1e-11; // relative: a trace's times are rounded, and an event's are not

// Make an HTML element. Each child is an element or a text.
function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

// Make an SVG element.
function shape(tag, attributes = {}, ...children) {
  // An HTML parser knows the namespace, so the page need not hold its address.
  shape.namespace ??= document.querySelector(".screen svg").namespaceURI;
  const made = document.createElementNS(shape.namespace, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

function isAtOrBefore(time, other) {
  return time <= other * (1 + TIME_ROUNDING);
}

// The index of the last item whose time is at or before `time`, or -1. The items are in order.
function lastUpTo(items, time, timeOf = (item) => item) {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isAtOrBefore(timeOf(items[middle]), time)) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

// About `count` round numbers from `low` to `high`.
function roundNumbers(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.8);
  const first = Math.ceil(low / step - 1e-9);
  const length = clamp(Math.floor(high / step + 1e-9) - first + 1, 0, 50) || 0;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

// A number with no more digits than it needs.
function shortNumber(value) {
  const size = Math.abs(value);
  if (size !== 0 && (size >= 1e6 || size < 1e-4)) return Number(value.toPrecision(3)).toExponential();
  return String(Number(value.toPrecision(7)));
}

// The unit in which a run of this length is told, and its length in seconds.
function timeUnit(seconds) {
  if (seconds > 5 * 3600) return { name: "h", seconds: 3600 };
  return seconds > 2000 ? { name: "min", seconds: 60 } : { name: "s", seconds: 1 };
}

// A run's samples and its story. report/screen/ prepares both.
class Run {
  columns = { time_s: [] };
  dissent = {};
  knowsVotes = true;
  story = { timeline: [], phases: {} };

  constructor(stage) {
    this.stage = stage;
  }

  get times() {
    return this.columns.time_s;
  }

  append(samples) {
    for (const part of ["columns", "dissent"]) {
      for (const [name, values] of Object.entries(samples[part])) {
        this[part][name] = Object.hasOwn(this[part], name) ? this[part][name].concat(values) : values;
      }
    }
  }

  // Forget all but the last so many samples.
  keepLast(count) {
    const excess = Math.max(this.times.length - count, 0);
    for (const values of [...Object.values(this.columns), ...Object.values(this.dissent)])
      values.splice(0, excess);
  }

  // The index of the sample that is shown at a time.
  rowAt(time) {
    return Math.max(lastUpTo(this.times, time), 0);
  }

  // A box's phases, each with the time at which it begins.
  phasesOf(name) {
    const changes = Object.hasOwn(this.story.phases, name) ? this.story.phases[name] : [];
    return changes.map(([from, [look, state, tag, carries]]) => ({ from, look, state, tag, carries }));
  }

  phaseAt(name, time) {
    return this.phasesOf(name).findLast((phase) => isAtOrBefore(phase.from, time));
  }

  dissents(name, time) {
    return this.dissent[name]?.[this.rowAt(time)] === true;
  }

  valueAt(column, time) {
    return this.columns[column]?.[this.rowAt(time)] ?? null;
  }

  formatOf(column) {
    return Object.hasOwn(this.stage.formats, column) ? this.stage.formats[column] : null;
  }

  // A column's value in words, or a dash where it has none.
  textAt(column, time, withUnit = true) {
    if (this.valueAt(column, time) === null) return "–";
    const format = this.formatOf(column);
    const value = this.valueAt(column, time) * (format?.factor ?? 1);
    const decimals =
      format?.decimals ?? clamp(3 - Math.floor(Math.log10(Math.max(Math.abs(value), 1))), 0, 3);
    const isTooLong = Math.abs(value) >= 1e6 || decimals > 6;
    const digits = isTooLong ? value.toExponential(2) : value.toFixed(decimals).replace(/^-(?=[0.]*$)/, "");
    return withUnit && format?.unit ? `${digits} ${format.unit}` : digits;
  }
}
