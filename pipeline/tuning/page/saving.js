// The dialog that shows a change to the preset file, and then makes it.

import { call } from "./api.js";
import { $, baseName, choose, element, showText } from "./dom.js";
import { countEdits, editsOf, onTheWire, state } from "./state.js";

let [request, handlers] = [null, {}];

function toSave(destination) {
  const all = structuredClone(state.edits);
  const edits = editsOf(state.zone, all);
  if (destination === "texture") {
    edits.files.set(state.file, { ...edits.zone, ...edits.files.get(state.file) });
    edits.zone = {};
  }
  const touched = [...all].filter(([, { zone, files }]) => files.size || Object.keys(zone).length);
  return { revision: state.project.revision, edits: Object.fromEntries(touched.map(([name, own]) => [name, onTheWire(own)])) };
}

function diffLine(line) {
  if (line.startsWith("@@")) return element("small", {}, `line ${line.match(/\d+/)[0]}`);
  return element({ "+": "ins", "-": "del" }[line[0]] ?? "span", {}, line);
}

function showFailure(error) {
  showText($("saving-error"), error?.message);
  $("saving-reload").hidden = error?.status !== 409;
  $("confirm").disabled = true;
  if (error?.status === 409) $("saving-reload").focus();
}

async function propose(destination) {
  const own = (request = toSave(destination));
  choose("destination", destination);
  showFailure(null);
  try {
    const { diff, also_changes } = await call("proposal", own);
    if (own !== request) return;
    $("diff").replaceChildren(...diff.map(diffLine));
    showText($("saving-note"), also_changes.length ? `Through a YAML anchor, this also changes: ${also_changes.join(", ")}.` : "");
    $("confirm").disabled = false;
  } catch (error) {
    $("diff").replaceChildren();
    showFailure(error);
  }
}

export async function openSaving(given) {
  if (!countEdits() || $("saving").open) return;
  handlers = given;
  const [zone, texture] = $("destination").querySelectorAll("span");
  zone.textContent = `For the zone “${state.zone}”`;
  texture.textContent = `Only for ${baseName(state.file)}`;
  $("destination").hidden = !state.file || !Object.keys(editsOf().zone).length;
  $("saving-title").textContent = `Save this change to ${state.project.file}?`;
  await propose("zone");
  $("saving").showModal();
  [$("confirm"), $("saving-reload"), $("cancel")].find((button) => !button.disabled && !button.hidden).focus();
}

$("destination").onchange = (event) => propose(event.target.value);
$("cancel").onclick = () => $("saving").close();
$("saving-reload").onclick = async () => {
  await handlers.reload();
  await propose($("destination").querySelector(":checked").value);
  $("confirm").focus();
};
$("confirm").onclick = async () => {
  $("confirm").disabled = true;
  try {
    await handlers.saved(await call("save", request));
    $("saving").close();
  } catch (error) {
    showFailure(error);
  }
};
