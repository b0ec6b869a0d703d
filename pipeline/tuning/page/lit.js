// The material under a light, in WebGL.

import { $, clamp, onArrows, onDrag } from "./dom.js";
import { FRAGMENT, VERTEX } from "./shader.js";

const canvas = $("lit");
// What stands in for a map that the material lacks.
const FILLS = { color: [128, 128, 128], normal: [128, 128, 255], packed: [255, 204, 0], emissive: [0, 0, 0] };
let gl, program, material, frame;
let light = { x: 0.2, y: 0.2 };

function start() {
  gl = canvas.getContext("webgl2", { antialias: false, depth: false, alpha: false, preserveDrawingBuffer: true });
  if (!gl) throw new Error("The lit view needs WebGL 2, which this browser has turned off. Turn on its graphics acceleration, or try another browser.");
  program = gl.createProgram();
  for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX], [gl.FRAGMENT_SHADER, FRAGMENT]]) {
    const shader = gl.createShader(kind);
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  if (!gl.getProgramParameter(program, gl.LINK_STATUS)) {
    const log = gl.getAttachedShaders(program).map((shader) => gl.getShaderInfoLog(shader)).join(" ");
    gl = null;
    throw new Error(`The graphics driver refused the lit view (${log.trim()}). Update it, or try another browser.`);
  }
  gl.useProgram(program);
  const anisotropy = gl.getExtension("EXT_texture_filter_anisotropic");
  Object.keys(FILLS).forEach((name, unit) => {
    gl.activeTexture(gl.TEXTURE0 + unit);
    gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR_MIPMAP_LINEAR);
    if (anisotropy) gl.texParameterf(gl.TEXTURE_2D, anisotropy.TEXTURE_MAX_ANISOTROPY_EXT, 8);
    gl.uniform1i(gl.getUniformLocation(program, name), unit);
  });
}

function upload() {
  Object.entries(FILLS).forEach(([name, fill], unit) => {
    const format = name === "color" || name === "emissive" ? gl.SRGB8_ALPHA8 : gl.RGBA8;
    const image = material[name] ?? new ImageData(new Uint8ClampedArray([...fill, 255]), 1);
    gl.activeTexture(gl.TEXTURE0 + unit);
    gl.texImage2D(gl.TEXTURE_2D, 0, format, gl.RGBA, gl.UNSIGNED_BYTE, image);
    gl.generateMipmap(gl.TEXTURE_2D);
  });
}

function render() {
  if (!gl || !material || canvas.hidden) return;
  const at = (name) => gl.getUniformLocation(program, name);
  const { width, height } = material.facts;
  gl.viewport(0, 0, canvas.width, canvas.height);
  gl.uniform2f(at("size"), canvas.width, canvas.height);
  gl.uniform2f(at("handle"), light.x, 1 - light.y);
  gl.uniform2f(at("shape"), width / Math.max(width, height), height / Math.max(width, height));
  gl.uniform1f(at("repeat"), $("repeat").valueAsNumber);
  gl.uniform1f(at("bare"), $("bare").checked);
  gl.uniform1f(at("green"), material.facts.green_down ? -1 : 1);
  gl.drawArrays(gl.TRIANGLES, 0, 3);
}

export function draw() {
  Object.assign($("light").style, { left: `${light.x * 100}%`, top: `${light.y * 100}%` });
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(render);
}

export function setMaterial(answer) {
  for (const name in FILLS) material?.[name]?.close();
  material = answer;
  if (!gl) start();
  upload();
  render();
}

export function resize(width, height) {
  Object.assign(canvas, { width, height });
  draw();
}

function moveLight(x, y) {
  light = { x: clamp(x, 0.02, 0.98), y: clamp(y, 0.02, 0.98) };
  $("light").firstElementChild.hidden = true;
  draw();
}

// A driver may reset while a network runs on the same GPU.
canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
canvas.addEventListener("webglcontextrestored", () => {
  start();
  upload();
  draw();
});
for (const node of [canvas, $("light")]) onDrag(node, ({ x, y }) => moveLight(x, y));
onArrows($("light"), (across, down) => moveLight(light.x + across * 0.04, light.y + down * 0.04));
$("lit-options").oninput = draw;
