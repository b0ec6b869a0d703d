// Names and messages only ever become text nodes.

export const $ = (id) => document.getElementById(id);
export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
export const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));
export const baseName = (file) => file.slice(file.lastIndexOf("/") + 1);
export const fromTemplate = (id) => $(id).content.firstElementChild.cloneNode(true);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function showText(node, text) {
  node.textContent = text ?? "";
  node.hidden = !text;
}

export function choose(name, value) {
  for (const input of document.getElementsByName(name)) input.checked = input.value === value;
}

export function onDrag(node, move) {
  node.addEventListener("pointerdown", (first) => {
    if (first.button) return;
    let last = first;
    const follow = (event) => {
      const box = $("easel").getBoundingClientRect();
      const [x, y] = [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
      move({ x, y, across: event.clientX - last.clientX, down: event.clientY - last.clientY });
      last = event;
    };
    node.setPointerCapture(first.pointerId);
    node.addEventListener("pointermove", follow);
    node.addEventListener("lostpointercapture", () => node.removeEventListener("pointermove", follow), { once: true });
    follow(first);
  });
}

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export function onArrows(node, move) {
  node.addEventListener("keydown", (event) => {
    if (!(event.key in ARROWS)) return;
    event.preventDefault();
    move(...ARROWS[event.key].map((step) => step * (event.shiftKey ? 4 : 1)));
  });
}
