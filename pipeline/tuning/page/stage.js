// Keeps the main view in step with the controls.

import { pictures } from "./api.js";
import { showFacts } from "./controls.js";
import { $, choose, pause, showText } from "./dom.js";
import * as flat from "./flat.js";
import * as lit from "./lit.js";
import { keyOf, requestFor, selected, state } from "./state.js";

// A request this young is left to finish, so that a dragged slider shows its steps. An older one is overtaken.
const PATIENCE = 350;
const REST = 300;
let [wantedKey, wholeKey, subjectKey] = ["", "", ""];
let [askedCount, shownCount, waiting] = [0, 0, null];

function forget(layer) {
  flat.setLayer(layer, null);
  if (layer === "whole") wholeKey = "";
}

function wanted() {
  const texture = selected();
  if (!texture || state.view === "zone") return null;
  const request = requestFor(texture);
  if (state.view === "lit") return { ...request, kind: "lit", side: 1024 };
  return { ...request, side: state.view === "tiled" ? 1024 : 2048, viewport: flat.viewport() };
}

/** Null if it came too late to be of use. */
async function show(request, count, layer) {
  const subject = subjectKey;
  const held = flat.stampOf(layer);
  const answer = await pictures("view", { ...request, has_before: held });
  if (!answer || count < shownCount || subject !== subjectKey) return null;
  if (request.kind !== "lit" && !answer.before && flat.stampOf(layer) !== held) return count === askedCount ? show(request, count, layer) : null;
  shownCount = count;
  showFacts(answer.facts);
  showText($("failure"), "");
  if (request.kind === "lit") lit.setMaterial(answer);
  else flat.setLayer(layer, answer);
  if (layer === "whole") wholeKey = keyOf(request);
  return answer.facts;
}

/** A large texture first shows what is in view. Once the controls rest it is painted whole, to pan over. */
async function refine(request, count, first) {
  const facts = await first;
  if (!facts || request.kind === "lit") return;
  const isWhole = facts.area.width === facts.width && facts.area.height === facts.height;
  if (isWhole) forget(request.viewport ? "whole" : "part");
  if (isWhole && !facts.draft) return;
  await pause(REST);
  const whole = { ...request, viewport: null };
  if (count === askedCount && keyOf(whole) !== wholeKey) await show(whole, count, "whole");
  if (count === askedCount && facts.draft) await show(request, count, "part");
}

async function ask() {
  const request = wanted();
  const key = keyOf(request);
  if (key === wantedKey || !state.listing.values) return;
  $("stage").ariaBusy = true;
  if (waiting) return;
  wantedKey = key;
  const count = ++askedCount;
  $("stage").ariaBusy = Boolean(request);
  if (!request) return;
  const first = show(request, count, request.viewport ? "part" : "whole");
  waiting = Promise.race([first.catch(() => {}), pause(PATIENCE)]).then(() => {
    waiting = null;
    ask();
  });
  try {
    await refine(request, count, first);
  } catch (error) {
    if (count === askedCount) showText($("failure"), error.message);
  }
  if (count !== askedCount) return;
  $("stage").ariaBusy = false;
  ask();
}

export function showStage() {
  const isLit = state.view === "lit" && Boolean(selected());
  document.querySelector("main").dataset.view = state.view;
  choose("view", state.view);
  $("flat").hidden = isLit;
  $("lit").hidden = $("light").hidden = $("lit-options").hidden = !isLit;
  $("zooms").hidden = state.view !== "compare";
  $("name").textContent = state.file;
  const subject = JSON.stringify([state.zone, state.file]);
  if (subject !== subjectKey) {
    [subjectKey, wantedKey] = [subject, ""];
    for (const layer of ["part", "whole"]) forget(layer);
    flat.resetZoom();
    showFacts(null);
    showText($("failure"), "");
  }
  flat.draw();
  ask();
}

flat.whenMoved(ask);
new ResizeObserver(([{ devicePixelContentBoxSize, contentRect }]) => {
  const exact = devicePixelContentBoxSize?.[0]; // Safari has none
  const size = exact ? [exact.inlineSize, exact.blockSize] : [contentRect.width, contentRect.height].map((side) => Math.round(side * devicePixelRatio));
  if (!size[0] || !size[1]) return;
  flat.resize(...size);
  lit.resize(...size);
  ask();
}).observe($("easel"));
