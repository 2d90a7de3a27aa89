// A timing diagram whose edges can be dragged.

function shape(parent, name, attributes, text = "") {
  const element = parent.appendChild(document.createElementNS(document.querySelector("svg").namespaceURI, name));
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return element;
}

function timingDiagram(holder, leg, onChange) {
  const ROW = 44, SWING = 26, TOP = 22;
  const first = leg.sequence[0][1], bottom = TOP + ROW * leg.switches.length, height = bottom + 24;
  const snap = 10 ** Math.round(Math.log10(leg.length / 120));
  const low = gate => TOP + ROW * gate + ROW - 8;
  const percent = time => `${100 * time / leg.length}%`;
  const edges = leg.switches.map((_, gate) =>
    leg.sequence.filter(([, word], i) => i && (word ^ leg.sequence[i - 1][1]) >> gate & 1).map(([time]) => time));

  holder.replaceChildren();
  const margin = shape(holder, "svg", { width: 14 + 8 * Math.max(...leg.switches.map(n => n.length)), height });
  const plot = shape(holder, "svg", { class: "plot", height, role: "group", "aria-label": "Timing diagram" });
  const traces = shape(plot, "svg", { class: "traces", viewBox: `0 0 1000 ${height}`, preserveAspectRatio: "none" });
  const marks = shape(plot, "g", {}), ticks = shape(plot, "g", { class: "ticks" });
  const tick = [10, 20, 50, 100].map(n => n * snap).find(step => leg.length <= 8 * step);
  for (let time = tick; time < 0.96 * leg.length; time += tick) {
    shape(ticks, "text", { class: "middle", x: percent(time), y: bottom + 17 }, duration(time));
  }

  function rows() {
    const times = [...new Set([0, ...edges.flat()])].sort((a, b) => a - b);
    const flipped = time => edges.reduce((mask, own, gate) => mask | own.filter(t => t <= time).length % 2 << gate, 0);
    return times.map(time => [time, first ^ flipped(time)]);
  }

  function draw() {
    const findings = judge(leg, rows());
    traces.replaceChildren();
    shape(traces, "rect", { class: "known", x: 0, y: TOP, width: 1000, height: bottom - TOP });
    edges.forEach((own, gate) => {
      const xs = [0, ...own, leg.length].map(time => 1000 * time / leg.length), corners = [];
      for (let i = 0; i + 1 < xs.length; i++) {
        const rise = SWING * ((first >> gate ^ i) & 1), y = low(gate) - rise;
        shape(traces, "rect", { class: "high stressed", x: xs[i], y, width: xs[i + 1] - xs[i], height: rise });
        corners.push(`${xs[i]} ${y}`, `${xs[i + 1]} ${y}`);
      }
      shape(traces, "path", { class: "trace stressed", d: `M${corners.join("L")}` });
    });
    marks.replaceChildren();
    for (const time of new Set(findings.map(finding => finding.time))) {
      const x = percent(time);
      shape(marks, "line", { class: "guide measured", x1: x, x2: x, y1: TOP - 4, y2: bottom });
      shape(marks, "text", { class: "measured middle", x, y: 14 }, "\u2715");
    }
    onChange(findings);
  }

  function handle(gate, index) {
    const own = edges[gate], rises = !((first >> gate ^ index) & 1);
    const ring = shape(plot, "svg", { y: low(gate) - SWING / 2, overflow: "visible" });
    const grip = shape(ring, "g", {
      class: "handle", role: "slider", tabindex: 0, "aria-valuemin": 0, "aria-valuemax": leg.length,
      "aria-label": `${leg.switches[gate]} turns ${rises ? "on" : "off"}`,
    });
    shape(grip, "rect", { x: -18, y: -20, width: 36, height: 40 });
    shape(grip, "circle", { r: 7 });
    function place(wanted) {
      const least = (own[index - 1] ?? 0) + snap, most = (own[index + 1] ?? leg.length) - snap;
      own[index] = Math.max(least, Math.min(wanted, most));
      ring.setAttribute("x", percent(own[index]));
      grip.setAttribute("aria-valuenow", own[index]);
      grip.setAttribute("aria-valuetext", duration(own[index]));
    }
    const move = wanted => { place(Math.round(wanted / snap) * snap); draw(); };
    grip.onkeydown = event => {
      const steps = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -10, PageUp: 10 }[event.key];
      if (steps) { event.preventDefault(); move(own[index] + steps * snap); }
    };
    grip.onpointerdown = down => {
      const from = own[index], scale = leg.length / plot.getBoundingClientRect().width;
      grip.setPointerCapture(down.pointerId);
      grip.onpointermove = event => move(from + (event.clientX - down.clientX) * scale);
    };
    grip.onlostpointercapture = () => { grip.onpointermove = null; };
    // Some browsers ignore touch-action inside an SVG, and would scroll in mid-drag.
    grip.addEventListener("touchstart", event => event.preventDefault(), { passive: false });
    place(own[index]);
  }

  leg.switches.forEach((name, gate) => {
    shape(margin, "text", { class: "end", x: "85%", y: low(gate) - 8 }, name);
    edges[gate].forEach((_, index) => handle(gate, index));
  });
  draw();
}
