import { binaryShip } from "reem-ts";
import { key, shipped } from "reem-ts/schema";
import * as z from "zod";

const url = binaryShip<URL>({
  label: "url",
  checkFit: (value) => value instanceof URL,
  encode: ({ href }) => new TextEncoder().encode(href),
  decode: (bytes) => new URL(new TextDecoder().decode(bytes)),
});

export const links = key(z.object({ manual: shipped(url) }));
