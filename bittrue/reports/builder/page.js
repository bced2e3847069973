"use strict";

const theme = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

async function unpacked(id) {
  const packed = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(packed.length);
  for (let at = 0; at < packed.length; at++) bytes[at] = packed.charCodeAt(at);
  const { readable, writable } = new DecompressionStream("gzip");
  const [reader, writer, decoder] = [readable.getReader(), writable.getWriter(), new TextDecoder()];
  writer.write(bytes);
  writer.close();
  let text = "";
  for (let part; !(part = await reader.read()).done; ) {
    text += decoder.decode(part.value, { stream: true });
  }
  return text;
}

function coloured({ colour, categories, ...trace }) {
  const color = theme(colour);
  const [line, marker] = [{ ...trace.line, color }, { ...trace.marker, color }];
  return { ...trace, line, marker, fillcolor: `${color}2e` };
}

function ruleShape({ axis, value, name, colour }) {
  const other = axis === "x" ? "y" : "x";
  const color = theme(colour);
  return {
    type: "line",
    [`${axis}0`]: value, [`${axis}1`]: value,
    [`${other}0`]: 0, [`${other}1`]: 1, [`${other}ref`]: "paper",
    line: { color, width: 1.2, dash: "dot" },
    label: {
      text: name, textposition: "end", textangle: 0, font: { color, size: 11 },
      xanchor: axis === "x" ? "left" : "right", yanchor: axis === "x" ? "top" : "bottom",
    },
  };
}

function layoutOf(figure) {
  const axis = (name) => ({
    gridcolor: theme("grid"), linecolor: theme("rule"), zerolinecolor: theme("rule"),
    showline: true, automargin: true, exponentformat: "power", minexponent: 5,
    ...(figure.traces.some((trace) => trace.categories === name) && {
      type: "category", autorange: name === "y" ? "reversed" : true,
    }),
    ...(figure[name].type === "log" && { nticks: 5 }),
    ...figure[name],
    title: { ...figure[name].title, standoff: 8 },
  });
  const [xaxis, yaxis] = [axis("x"), axis("y")];
  if (figure.equal) Object.assign(yaxis, { scaleanchor: "x", scaleratio: 1 });
  const showlegend = figure.traces.some((trace) => trace.showlegend);
  return {
    xaxis, yaxis, showlegend,
    shapes: figure.rules.map(ruleShape),
    barmode: figure.traces.some((trace) => trace.categories) ? "group" : "overlay",
    margin: { l: 76, r: 20, t: showlegend ? 52 : 32, b: xaxis.title.text ? 46 : 26 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: theme("grey") },
    paper_bgcolor: theme("card"), plot_bgcolor: theme("card"),
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", tracegroupgap: 0 },
    hoverlabel: { namelength: -1 },
  };
}

function draw(element, figure) {
  return Plotly.newPlot(element, figure.traces.map(coloured), layoutOf(figure), {
    responsive: true,
    displaylogo: false,
    showTips: false,
    modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "resetScale2d", "toImage"]],
  });
}

async function zoomTogether(plots) {
  const ranges = plots.filter((plot) => plot.data.length).map((plot) => plot.layout.xaxis.range);
  if (ranges.length < 2) return;
  const whole = [Math.min(...ranges.map((r) => r[0])), Math.max(...ranges.map((r) => r[1]))];
  let following = false;
  async function show(range) {
    following = true;
    const behind = plots.filter((plot) => String(plot.layout.xaxis.range) !== String(range));
    await Promise.all(behind.map((plot) => Plotly.relayout(plot, { "xaxis.range": [...range] })));
    following = false;
  }
  await show(whole);
  for (const plot of plots) {
    plot.on("plotly_relayout", (change) => {
      if (following || !Object.keys(change).some((key) => key.startsWith("xaxis"))) return;
      show(change["xaxis.autorange"] ? whole : plot.layout.xaxis.range);
    });
  }
}

function sortBy(heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.children) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const body = heading.closest("table").tBodies[0];
  const cell = (row) => row.cells[heading.cellIndex];
  const collator = new Intl.Collator("en", { numeric: true });
  body.append(...[...body.rows].sort((first, second) => {
    const [a, b] = [cell(first), cell(second)];
    if (a.dataset.value && b.dataset.value) return sign * (a.dataset.value - b.dataset.value);
    if (a.dataset.value || b.dataset.value) return a.dataset.value ? -1 : 1;
    return sign * collator.compare(a.textContent, b.textContent);
  }));
}

async function start() {
  for (const heading of document.querySelectorAll("th")) {
    heading.addEventListener("click", () => sortBy(heading));
  }
  const figures = JSON.parse(await unpacked("figures"));
  if (!figures.length) return;
  const library = document.createElement("script");
  library.textContent = await unpacked("plotly");
  document.head.appendChild(library).remove();
  for (const element of document.querySelectorAll(".plot")) {
    await draw(element, figures[element.dataset.figure]);
  }
  for (const stack of document.querySelectorAll(".stack")) {
    await zoomTogether([...stack.querySelectorAll(".plot")]);
  }
}

window.drawn = start();
