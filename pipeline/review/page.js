"use strict";

const byId = (id) => document.getElementById(id);
const cards = [...document.querySelectorAll("article")];
const maps = [...document.querySelectorAll(".map")];
const frameOf = (map, view) => map.querySelector(`[data-view="${view}"]`);
const sizeOf = (frame) => [Number(frame.dataset.width), Number(frame.dataset.height)];

// A tiled view borrows the "after" thumbnail once it nears the screen, so that the page holds that only once.
const nearScreen = new IntersectionObserver((changes) => {
  for (const { target: map } of changes.filter((change) => change.isIntersecting)) {
    nearScreen.unobserve(map);
    const after = frameOf(map, "after");
    const [width, height] = sizeOf(after);
    const tiles = document.createElement("span");
    tiles.className = "tiles";
    tiles.style.background = `url("${after.firstChild.src}") ${map.dataset.repeat} center`;
    tiles.style.backgroundSize = width >= height ? "50% auto" : "auto 50%";
    frameOf(map, "tiled").append(tiles);
  }
}, { rootMargin: "600px" });
maps.filter((map) => frameOf(map, "tiled")).forEach((map) => nearScreen.observe(map));

const words = new Map(cards.map((card) => [
  card, [...card.querySelectorAll("h3, .facts")].map((part) => part.textContent).join(" ").toLowerCase(),
]));

function filter() {
  const verdicts = [...document.querySelectorAll("#filters :checked")].map((box) => box.value);
  const query = byId("search").value.trim().toLowerCase();
  for (const card of cards) {
    card.hidden = ![...card.children].some((map) => verdicts.includes(map.dataset.verdict)) || !words.get(card).includes(query);
  }
  for (const zone of document.querySelectorAll(".zone")) {
    zone.hidden = Boolean(zone.querySelector("article")) && !zone.querySelector("article:not([hidden])");
  }
  byId("nothing").hidden = !cards.length || cards.some((card) => !card.hidden);
}
byId("filters").addEventListener("input", filter);
filter(); // A reload may restore what was ticked.

let viewed = null;

function show(map, view) {
  const current = (viewed = { map, view });
  const frame = frameOf(map, view === "tiled" ? "after" : view);
  // Both sides take the output's size, so that flipping between them moves nothing.
  const [width, height] = sizeOf(frameOf(map, "after") ?? frame);
  const repeat = view === "tiled" ? map.dataset.repeat : "no-repeat";
  const across = ["repeat", "repeat-x"].includes(repeat) ? 2 : 1;
  const down = ["repeat", "repeat-y"].includes(repeat) ? 2 : 1;
  const { style } = byId("picture");
  const paint = (url, note) => {
    style.background = `url("${url}") 0 0 / ${width}px ${height}px ${repeat}`;
    byId("viewer-note").textContent = note;
  };
  style.width = `${across * width}px`;
  style.height = `${down * height}px`;
  paint(frame.firstChild.src, "");
  const file = new Image();
  file.onload = () => viewed === current && paint(file.src, "full size");
  file.onerror = () => viewed === current && paint(frame.firstChild.src, "thumbnail: the browser cannot open the file");
  file.src = frame.dataset.file;

  byId("viewer-name").textContent = map.querySelector("h3").textContent;
  for (const button of document.querySelectorAll("[data-show]")) {
    button.disabled = !frameOf(map, button.dataset.show);
    button.setAttribute("aria-pressed", button.dataset.show === view);
  }
  if (!byId("viewer").open) byId("viewer").showModal();
  if (view === "tiled") byId("picture").scrollIntoView({ block: "center", inline: "center" });
}

document.addEventListener("click", ({ target }) => {
  const frame = target.closest("[data-view]");
  if (frame) show(frame.closest(".map"), frame.dataset.view);
  else if (target.dataset.show) show(viewed.map, target.dataset.show);
  else if (target.id === "close") byId("viewer").close();
});

document.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!step || !byId("viewer").open) return;
  event.preventDefault();
  const shown = maps.filter((map) => !map.parentNode.hidden && frameOf(map, viewed.view));
  const next = shown[shown.indexOf(viewed.map) + step];
  if (next) show(next, viewed.view);
});
