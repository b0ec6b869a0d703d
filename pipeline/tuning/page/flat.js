// The wipe and the tiled view. Sizes are in device pixels, so that 100% is one texel to a pixel on any screen.

import { $, choose, clamp, onArrows, onDrag } from "./dom.js";
import { state } from "./state.js";

const canvas = $("flat");
const ZOOMS = ["fit", "1", "2", "4"];
let [zoom, middle, wipe] = ["1", { x: 0.5, y: 0.5 }, 0.35];
let hasChosenZoom = false;
let layers = {}; // `whole` may be shrunk; `part` is at full size
let onMove = () => {};

const facts = () => (layers.part ?? layers.whole)?.facts;
const copies = () => (state.view === "tiled" ? 3 : 1);

export const whenMoved = (listener) => (onMove = listener);
export const stampOf = (layer) => layers[layer]?.facts.before ?? "";

/** The part that is wanted at full size, or null where the whole texture is shown shrunk. */
export function viewport() {
  if (zoom === "fit" || state.view === "tiled") return null;
  const [width, height] = [canvas.width, canvas.height].map((side) => clamp(Math.ceil(side / zoom) + 2, 1, 8192));
  return { ...middle, width, height };
}

function enlargeIfSmall({ width, height }) {
  const fits = (factor) => factor * width <= canvas.width && factor * height <= canvas.height;
  choose("zoom", (zoom = ["4", "2"].find(fits) ?? "1"));
}

export const resetZoom = () => hasChosenZoom || choose("zoom", (zoom = "1"));

export function setLayer(name, answer) {
  const old = layers[name];
  layers[name] = answer && { before: old?.before, ...answer };
  old?.after.close();
  if (old && old.before !== layers[name]?.before) old.before?.close();
  if (answer && !hasChosenZoom) enlargeIfSmall(answer.facts);
  draw();
}

function layout() {
  const [width, height] = [facts().width * copies(), facts().height * copies()];
  const scale = viewport() ? Number(zoom) : Math.min(canvas.width / width, canvas.height / height);
  const place = (share, length, room) => Math.round(length <= room ? (room - length) / 2 : clamp(room / 2 - share * length, room - length, 0));
  const box = { scale, width: width * scale, height: height * scale };
  return { ...box, left: place(middle.x, box.width, canvas.width), top: place(middle.y, box.height, canvas.height) };
}

function drawSide(context, side, { left, top, scale }) {
  for (const layer of [layers.whole, layers.part].filter((layer) => layer?.[side])) {
    const { area, width, height } = layer.facts;
    context.imageSmoothingEnabled = area.width * scale < layer[side].width || layer[side].width < area.width;
    for (let copy = 0; copy < copies() ** 2; copy++) {
      const [x, y] = [area.left + (copy % 3) * width, area.top + Math.floor(copy / 3) * height];
      // Whole pixels, or hairlines between the copies would pass for seams.
      const [x0, x1] = [x, x + area.width].map((at) => Math.round(left + at * scale));
      const [y0, y1] = [y, y + area.height].map((at) => Math.round(top + at * scale));
      context.clearRect(x0, y0, x1 - x0, y1 - y0);
      context.drawImage(layer[side], x0, y0, x1 - x0, y1 - y0);
    }
  }
}

function visible(box) {
  const [left, top] = [Math.max(0, box.left), Math.max(0, box.top)];
  return { left, top, width: Math.min(canvas.width, box.width), height: Math.min(canvas.height, box.height) };
}

export function draw() {
  const context = canvas.getContext("2d");
  context.imageSmoothingQuality = "high";
  context.fillStyle = "#151515";
  context.fillRect(0, 0, canvas.width, canvas.height);
  $("wipe").hidden = state.view !== "compare" || !facts();
  if (!facts()) return;
  const box = layout();
  const seen = visible(box);
  drawSide(context, "after", box);
  canvas.classList.toggle("pans", box.width > canvas.width + 1 || box.height > canvas.height + 1);
  if (state.view !== "compare") return;
  const split = Math.round(seen.left + wipe * seen.width);
  context.save();
  context.beginPath();
  context.rect(0, 0, split, canvas.height);
  context.clip();
  drawSide(context, "before", box);
  context.restore();
  const css = (pixels) => `${pixels / devicePixelRatio}px`;
  Object.assign($("wipe").style, { left: css(split), top: css(seen.top), height: css(seen.height) });
  $("wipe").ariaValueNow = Math.round(wipe * 100);
}

export function resize(width, height) {
  Object.assign(canvas, { width, height });
  draw();
}

function pan(across, down) {
  if (!facts() || !(across || down)) return;
  const box = layout();
  const moved = (share, by, length, room) => (length <= room ? 0.5 : clamp(share + by / length, room / 2 / length, 1 - room / 2 / length));
  middle = { x: moved(middle.x, across, box.width, canvas.width), y: moved(middle.y, down, box.height, canvas.height) };
  draw();
  onMove();
}

function setZoom(value) {
  hasChosenZoom = true;
  choose("zoom", (zoom = value));
  draw();
  onMove();
}

export const stepZoom = (step) => setZoom(ZOOMS[clamp(ZOOMS.indexOf(zoom) + step, 0, ZOOMS.length - 1)]);

function setWipe(share) {
  wipe = clamp(share, 0, 1);
  draw();
}

let wheeledAt = 0;
canvas.onwheel = (event) => {
  event.preventDefault();
  if (state.view !== "compare" || event.timeStamp - wheeledAt < 250) return;
  wheeledAt = event.timeStamp;
  stepZoom(-Math.sign(event.deltaY));
};
$("zooms").onclick = ({ target }) => target.value && setZoom(target.value);
onDrag(canvas, ({ across, down }) => pan(-across * devicePixelRatio, -down * devicePixelRatio));
onArrows(canvas, (across, down) => pan(across * 64, down * 64));
onDrag($("wipe"), ({ x }) => {
  const seen = visible(layout());
  setWipe((x * canvas.width - seen.left) / seen.width);
});
onArrows($("wipe"), (across, down) => setWipe(wipe + (across - down) * 0.05));
