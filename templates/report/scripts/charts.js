// Draws each figure's JSON (see riskjobs/report/charts/series.py) with Plotly, when it first comes into view.
// It follows report.js, and shares its constants.
"use strict";

(() => {
  const SPANS = { "3M": 63, "1Y": 250, All: Infinity };
  const style = getComputedStyle(document.documentElement);
  const variable = (name) => style.getPropertyValue(`--${name}`).trim();
  // Plotly reads tags in every label.
  const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

  function values({ places, steps }) {
    let units = 0;
    return steps.map((step) => (step === null ? null : (units += step) / 10 ** places));
  }

  function chartOf(plot) {
    const chart = JSON.parse(plot.nextElementSibling.textContent);
    if (chart.x.steps) chart.x = values(chart.x);
    if (!chart.x_title && !chart.jalali) chart.x = chart.x.map((day) => new Date(864e5 * day).toISOString().slice(0, 10));
    chart.lines.forEach((line) => (line.y = values(line.y)));
    return chart;
  }

  function trace(line, chart) {
    const color = variable(line.tone);
    const x = line.at ? line.at.map((i) => chart.x[i]) : (line.x ?? chart.x);
    const marks = {
      line: { mode: "lines", line: { color, width: 1.4, dash: line.dash } },
      step: { mode: "lines", line: { color, width: 1.6, dash: line.dash, shape: "hv" } },
      thin: { mode: "lines", line: { color, width: 1, dash: line.dash } },
      area: { mode: "lines", line: { color, width: 1 }, fill: "tozeroy", fillcolor: `${color}30` },
      bars: { type: "bar", marker: { color, line: { color, width: 0.4 } } },
      dots: { mode: "markers", marker: { color, size: 4.5, opacity: 0.75 } },
      crosses: { mode: "markers", marker: { color, size: 9, symbol: "x", line: { color: "#fff", width: 0.8 } } },
    };
    const value = `%{customdata:,.${line.places ?? chart.places}f}${chart.unit}`;
    return {
      x,
      y: line.mirrored ? line.y.map((y) => (y === null ? null : -y)) : line.y,
      customdata: line.y,
      name: plain(line.name),
      showlegend: !line.unlisted,
      hovertemplate: chart.x_title ? `${chart.x_title}: %{x:,.4~r}<br>%{fullData.name}: ${value}<extra></extra>` : value,
      ...marks[line.mark],
      // A line needs two points.
      ...(marks[line.mark].mode === "lines" && line.y.filter((y) => y !== null).length === 1 && { mode: "markers", marker: { color, size: 7 } }),
    };
  }

  // The last `days` of a time series, with a little room after them so that the latest figure shows.
  function span(chart, days) {
    const last = chart.x.length - 1;
    const first = Math.max(last - days, 0);
    if (chart.jalali) return [first - 0.5, last + 0.5 + (last - first) / 150];
    const [from, to] = [Date.parse(chart.x[first]), Date.parse(chart.x[last])];
    return [from - 432e5, to + 432e5 + (to - from) / 150].map((time) => new Date(time).toISOString().slice(0, 16));
  }

  function layout(chart) {
    const soft = variable("soft");
    const rule = variable("rule");
    const axis = { automargin: true, gridcolor: "#edf0f3", linecolor: variable("faint"), zerolinecolor: variable("faint") };
    // Plotly's own Persian calendar is a day out in some years, so Jalali dates come ready as labels.
    const time = chart.jalali
      ? { type: "category", categoryarray: chart.x, nticks: 6, tickangle: 0 }
      : { type: "date", hoverformat: "%a %-d %b %Y", tickformatstops: [{ dtickrange: [null, 2e9], value: "%-d %b\n%Y" }] };
    const across = chart.x_title ? { title: { text: chart.x_title, standoff: 8, font: { size: 11.5 } }, zeroline: false } : { ...time, range: span(chart, Infinity) };
    const marker = { type: "line", x0: chart.marker, x1: chart.marker, yref: "paper", y0: 0, y1: 1 };
    return {
      font: { family: variable("sans"), size: 11, color: soft },
      margin: { l: 8, r: 6, t: 30, b: 8 },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { size: 11.5, color: variable("ink") } },
      hovermode: chart.x_title ? "closest" : "x unified",
      hoverlabel: { bgcolor: "#fff", bordercolor: rule, namelength: -1, font: { color: variable("ink"), size: 12 } },
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      barmode: "overlay",
      xaxis: { ...axis, ...across, showgrid: false, showline: true, ticks: "outside", ticklen: 4, tickcolor: variable("faint"), spikethickness: 1, spikecolor: soft },
      yaxis: { ...axis, ticksuffix: chart.unit, fixedrange: !chart.x_title, exponentformat: "none", separatethousands: true, range: chart.range, rangemode: chart.from_zero ? "tozero" : "normal", ticklabelstandoff: 4 },
      shapes: chart.marker == null ? [] : [{ ...marker, line: { color: soft, width: 1, dash: "dot" } }],
    };
  }

  function addSpans(plot, chart) {
    const bar = document.createElement("span");
    const press = (chosen) => [...bar.children].forEach((button) => button.setAttribute("aria-pressed", button === chosen));
    bar.className = "spans";
    for (const [label, days] of Object.entries(SPANS)) {
      if (days >= chart.x.length && days !== Infinity) continue;
      const button = bar.appendChild(document.createElement("button"));
      button.textContent = label;
      button.onclick = () => Plotly.relayout(plot, { "xaxis.range": span(chart, days) }).then(() => press(button));
    }
    if (bar.children.length < 2) return;
    press(bar.lastChild);
    plot.on("plotly_relayout", (change) => "width" in change || press("xaxis.range[0]" in change ? null : bar.lastChild));
    plot.parentElement.querySelector("figcaption").append(bar);
  }

  function fit(plot, width) {
    const height = plot.classList.contains("tall") ? 340 : 260;
    if (plot.layout) {
      if (plot.layout.width !== width) Plotly.relayout(plot, { width });
      return;
    }
    const chart = chartOf(plot);
    const traces = chart.lines.map((line) => trace(line, chart));
    Plotly.newPlot(plot, traces, { ...layout(chart), width, height }, { displayModeBar: false, showTips: false, doubleClick: "reset" });
    if (!chart.x_title) addSpans(plot, chart);
  }

  let printing = false;
  const plots = [...document.querySelectorAll(".plot")];
  const refit = (plot) => !printing && plot.clientWidth && fit(plot, plot.clientWidth);
  const resized = new ResizeObserver((entries) => entries.forEach((entry) => refit(entry.target)));
  const near = new IntersectionObserver(
    (entries) => entries.forEach((entry) => entry.isIntersecting && resized.observe(entry.target)),
    { rootMargin: "1200px" },
  );
  plots.forEach((plot) => near.observe(plot));

  // The page is laid out for paper only after this event, so each chart's share of the width is worked out.
  addEventListener("beforeprint", () => {
    printing = true;
    for (const plot of plots) {
      const across = plot.closest(".columns.three") ? 3 : plot.closest(".columns") ? 2 : 1;
      fit(plot, (PRINTED_WIDTH - 40 * (across - 1)) / across);
    }
  });
  addEventListener("afterprint", () => {
    printing = false;
    plots.forEach((plot) => {
      resized.observe(plot);
      refit(plot);
    });
  });
})();
