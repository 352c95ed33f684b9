// The page's only way to nefil.

export class Refusal extends Error {}
export class Gone extends Error {}

async function request(place, options) {
  let reply, body;
  try {
    reply = await fetch(`api/${place}`, options);
    const binary = reply.headers.get("Content-Type") === "application/octet-stream";
    body = binary ? new Float32Array(await reply.arrayBuffer()) : await reply.json();
  } catch {
    throw new Gone("nefil has exited.");
  }
  if (!reply.ok) throw new Refusal(body.error);
  return body;
}

export const ask = (name, query = {}) => request(`${name}?${new URLSearchParams(query)}`);
export const change = (what) => request("change", { method: "POST", body: JSON.stringify(what) });
