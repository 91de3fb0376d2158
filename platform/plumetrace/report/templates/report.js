"use strict";

// Makes the time slider under `root` repaint the plan and the table.
function activateReport(root) {
  const forecast = root.querySelector("#forecast");
  const slider = forecast?.querySelector("#time");
  if (!slider) return;
  const frames = JSON.parse(forecast.dataset.frames);
  const show = () => {
    const time = frames.times[slider.value];
    forecast.querySelector("label strong").textContent = time;
    slider.setAttribute("aria-valuetext", time);
    for (const element of forecast.querySelectorAll("[data-zone]")) {
      const { zone, shows } = element.dataset;
      const value = frames.zones[zone][shows][slider.value];
      if (shows === "fills") element.setAttribute("fill", value);
      else element.textContent = value;
    }
  };
  slider.addEventListener("input", show);
  show();
}

activateReport(document);
