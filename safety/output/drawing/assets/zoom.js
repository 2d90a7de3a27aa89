// Zooms and pans each waveform: by its buttons, by keys, by dragging, and by Ctrl with the wheel.
(() => {
  const UNITS = [[1e12, "s"], [1e9, "ms"], [1e6, "\u00b5s"], [1e3, "ns"], [1, "ps"]];
  const MOVES = [
    ["+", "+", "Zoom in"], ["-", "\u2212", "Zoom out"],
    ["ArrowLeft", "\u2190", "Earlier"], ["ArrowRight", "\u2192", "Later"], ["0", "Reset", "Reset"],
  ];

  function spelt(picoseconds) {
    if (!picoseconds) return "0";
    const size = Math.abs(picoseconds);
    const [scale, unit] = UNITS.find(([scale]) => size >= scale);
    return `${picoseconds > 0 ? "+" : "\u2212"}${Number((size / scale).toPrecision(9))} ${unit}`;
  }

  function tickStep(span) {
    for (let power = 1; ; power *= 10) {
      for (const digit of [1, 2, 5]) if (span <= 5 * digit * power) return digit * power;
    }
  }

  function enliven(plot) {
    const [least, most] = plot.dataset.extent.split(" ").map(Number);
    const origin = Number(plot.dataset.origin), unit = Number(plot.dataset.ps);
    const traces = plot.querySelector(".traces"), ticks = plot.querySelector(".ticks");
    const whole = traces.viewBox.baseVal.width;
    let left = 0, width = whole;

    function show(newLeft, newWidth) {
      width = newWidth;
      left = Math.max(least - width / 2, Math.min(newLeft, most - width / 2));
      Object.assign(traces.viewBox.baseVal, { x: left, width });
      for (const label of plot.querySelectorAll(".span")) {
        const share = (label.dataset.x - left) / width;
        label.setAttribute("x", `${100 * (label.dataset.end > left ? Math.max(share, 0) : share)}%`);
      }
      const step = tickStep(width * unit);
      ticks.replaceChildren();
      for (let n = Math.ceil((left - origin) * unit / step); ; n++) {
        const share = (origin + n * step / unit - left) / width;
        if (share > 0.95) break;
        if (share < 0.05) continue;
        const tick = ticks.appendChild(document.createElementNS(plot.namespaceURI, "text"));
        tick.setAttribute("class", "middle");
        tick.setAttribute("x", `${100 * share}%`);
        tick.setAttribute("y", ticks.dataset.y);
        tick.textContent = spelt(n * step);
      }
    }

    function zoom(factor, about) {
      const newWidth = Math.max(whole / 256, Math.min(width * factor, 1.2 * (most - least)));
      show(about - (about - left) * newWidth / width, newWidth);
    }

    function press(key) {
      const about = left < origin && origin < left + width ? origin : left + width / 2;
      if (key === "+" || key === "=") zoom(0.5, about);
      else if (key === "-") zoom(2, about);
      else if (key === "ArrowLeft") show(left - width / 4, width);
      else if (key === "ArrowRight") show(left + width / 4, width);
      else if (key === "0") show(0, whole);
      else return false;
      return true;
    }

    const controls = document.createElement("div");
    controls.className = "controls";
    for (const [key, face, label] of MOVES) {
      const button = controls.appendChild(document.createElement("button"));
      button.textContent = face;
      button.setAttribute("aria-label", label);
      button.onclick = () => press(key);
    }
    plot.parentNode.after(controls);
    plot.setAttribute("tabindex", "0");
    plot.onkeydown = event => {
      if (!event.ctrlKey && !event.metaKey && !event.altKey && press(event.key)) event.preventDefault();
    };
    plot.addEventListener("wheel", event => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      const box = plot.getBoundingClientRect();
      zoom(event.deltaY > 0 ? 1.25 : 0.8, left + width * (event.clientX - box.left) / box.width);
    });
    plot.onpointerdown = down => {
      const from = left, scale = width / plot.getBoundingClientRect().width;
      plot.setPointerCapture(down.pointerId);
      plot.onpointermove = move => show(from - (move.clientX - down.clientX) * scale, width);
    };
    plot.onlostpointercapture = () => { plot.onpointermove = null; };
  }

  document.querySelectorAll(".plot[data-extent]").forEach(enliven);
})();
