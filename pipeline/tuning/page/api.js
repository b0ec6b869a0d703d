// Requests to the server. Paths are relative, so each carries the token in this page's address.

const PAGE = crypto.randomUUID();
let serial = 0;

async function post(name, body) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`api/${name}`, options).catch(() => {
    throw new Error("Tilewright has stopped. Run `tilewright tune` again, and use the page that it opens.");
  });
  if (response.ok) return response;
  const fallback = response.status === 413 ? "There are too many unsaved changes. Undo some, and save." : response.statusText;
  const { error = fallback } = await response.json().catch(() => ({}));
  throw Object.assign(new Error(error), { status: response.status });
}

export const call = async (name, body = {}) => (await post(name, body)).json();

/** Facts and bitmaps by name, or null if a later request in the lane took its place. */
export async function pictures(lane, request) {
  const response = await post("pictures", { ...request, lane: `${PAGE} ${lane}`, serial: ++serial });
  if (response.status === 204) return null;
  const premultiplyAlpha = request.kind === "lit" ? "none" : "default";
  const decoded = [...(await response.formData())].map(async ([name, blob]) => [
    name,
    name === "facts" ? JSON.parse(await blob.text()) : await createImageBitmap(blob, { colorSpaceConversion: "none", premultiplyAlpha }),
  ]);
  return Object.fromEntries(await Promise.all(decoded));
}
