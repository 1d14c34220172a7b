import type { Feed } from "./feed.js";
import { npyHeader } from "./npy-header.js";
import { bytesOf } from "./part.js";
import { byteLengthOf } from "./views.js";

const PIECE_BYTES = 4 * 2 ** 20;
/** By then the browser has started to write the file. */
const KEEP_MS = 60_000;

/** Has the browser save the whole array. */
export async function saveNpy(feed: Feed, path: string): Promise<void> {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([npyHeader(feed), ...(await elementsOf(feed))]));
  link.download = `${path.replace(/[^\p{L}\p{N}._-]+/gu, "_")}.npy`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), KEEP_MS);
}

async function elementsOf(feed: Feed): Promise<Blob[]> {
  const { array, held } = feed;
  const blobOf = (bytes: Uint8Array): Blob => new Blob([bytes as Uint8Array<ArrayBuffer>]);
  if (array) return [blobOf(bytesOf(array))];
  if (!held) throw new Error("it has not been read yet");
  const [pieces, copies] = [[] as Blob[], new Set<string>()];
  for (let start = 0; start < byteLengthOf(feed); start += PIECE_BYTES) {
    const piece = await held.fetch({ kind: "bytes", start, count: PIECE_BYTES });
    pieces.push(blobOf(bytesOf(piece.array)));
    if (copies.add(piece.copy).size > 1) throw new Error("it was read again meanwhile; try once more");
  }
  return pieces;
}
