// A panel of the live trends. Bokeh draws it on a canvas, from data that is replaced many times a second.

class BokehPlot {
  constructor(area, panel) {
    this.x = new Bokeh.Range1d({ start: 0, end: 1 });
    this.y = new Bokeh.Range1d({ start: 0, end: 1 });
    this.source = new Bokeh.ColumnDataSource({
      data: this.#columns(
        [],
        panel.lines.map(() => []),
        null,
      ),
    });
    const figure = Bokeh.Plotting.figure({
      x_range: this.x,
      y_range: this.y,
      x_axis_type: null, // The panels share one, below the lanes.
      sizing_mode: "stretch_both",
      tools: [],
      toolbar_location: null,
      min_border: 0,
      min_border_top: 4, // room for half a label
      min_border_bottom: 4,
      min_border_left: GUTTER,
      outline_line_color: "#888888",
    });
    figure.left[0].setv({
      major_label_text_font_size: "13px",
      major_label_text_font: getComputedStyle(document.body).fontFamily,
      major_label_text_color: "#1a1a1a",
      major_label_standoff: 4,
      axis_line_color: null,
      major_tick_line_color: null,
      major_tick_out: 0,
      minor_tick_line_color: null,
    });
    figure.left[0].ticker.desired_num_ticks = 4;

    const { source } = this;
    const time = { field: "time" };
    const pen = ([colour, width, dashes]) => ({ line_color: colour, line_width: width, line_dash: dashes });
    if (panel.band) {
      figure.varea({
        x: time,
        y1: { field: "low" },
        y2: { field: "high" },
        source,
        fill_color: BAND_COLOUR,
        level: "image",
      });
    }
    for (const limit of panel.limits) {
      figure.add_layout(new Bokeh.Span({ location: limit.level, dimension: "width", ...pen(limit.pen) }));
    }
    panel.lines.forEach((line, index) => {
      figure.line({ x: time, y: { field: `line${index}` }, source, line_join: "round", ...pen(line.pen) });
    });
    this.canvas = element("div", "canvas");
    area.append(this.canvas);
    this.figure = figure;
  }

  draw({ from, to, low, high, times, lines, band }) {
    this.x.setv({ start: from, end: to });
    this.y.setv({ start: low, end: high });
    this.source.data = this.#columns(times, lines, band);
    this.view ??= Bokeh.Plotting.show(this.figure, this.canvas); // once it is in the page, and has a size
  }

  remove() {
    this.view?.then((view) => view.remove());
  }

  #columns(times, lines, band) {
    const none = times.map(() => NaN);
    const named = lines.map((values, index) => [`line${index}`, values]);
    return { time: times, low: band?.low ?? none, high: band?.high ?? none, ...Object.fromEntries(named) };
  }
}
