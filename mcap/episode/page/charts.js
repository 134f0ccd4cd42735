// One small chart a metric, over all steps, with a cursor at the step shown.

class Chart {
  // `values` has an entry a step, null where there is none. `events` are the scenario's steps.
  constructor(name, values, events, goTo) {
    this.values = values;
    this.last = Math.max(1, values.length - 1);
    const [low, high] = extent([0, ...values.filter((value) => value !== null)]);
    const height = (value) => (high > low ? 92 - (84 * (value - low)) / (high - low) : 92);
    const curve = values.map((value, step) => {
      const pen = step && values[step - 1] !== null ? "L" : "M";
      return value === null ? "" : `${pen}${step} ${height(value).toFixed(1)}`;
    });
    this.cursor = svg("path", { class: "cursor" });
    this.value = html("b");
    const plot = svg(
      "svg",
      { viewBox: `0 0 ${this.last} 100`, preserveAspectRatio: "none" },
      svg("title", {}, `${name}: the axis runs from ${numberText(low)} to ${numberText(high)}`),
      svg("path", { class: "events", d: events.map((step) => `M${step} 0V100`).join("") }),
      svg("path", { d: curve.join("") }),
      this.cursor,
    );
    plot.addEventListener("click", (event) => {
      const box = plot.getBoundingClientRect();
      goTo(Math.round(((event.clientX - box.left) / box.width) * this.last));
    });
    this.element = html("div", "metric", html("div", "", html("span", "", name), this.value), plot);
  }

  show(step) {
    this.value.textContent = numberText(this.values[step]);
    this.cursor.setAttribute("d", `M${step} 0V100`);
  }
}

// Pairs of a name and its values: the domain's metrics, the reward and the return.
function seriesOf({ start, steps }) {
  const rows = [start, ...steps].map((each) => new Map(Object.entries(each.metrics)));
  const names = new Set(rows.flatMap((row) => [...row.keys()]));
  let total = 0;
  return [
    ...[...names].map((name) => [name, rows.map((row) => row.get(name) ?? null)]),
    ["reward", [null, ...steps.map((step) => step.reward)]],
    ["return", [0, ...steps.map((step) => (total += step.reward))]],
  ];
}
