import { drawArray } from "../../runtime/values/ndarray/draw.js";
import { NDArray } from "../../runtime/values/ndarray/ndarray.js";
import { extent, numberReader } from "./part.js";

/** Each is its colours at even steps, from the least value to the greatest. */
export const COLOUR_MAPS = {
  viridis: ["#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725"],
  inferno: ["#000004", "#210c4a", "#57106e", "#8a226a", "#bc3754", "#e45a31", "#f98e09", "#f9cb35", "#fcffa4"],
  turbo: ["#30123b", "#466be3", "#28bceb", "#32f298", "#a4fc3c", "#eecf3a", "#fb7e21", "#d02f05", "#7a0403"],
  grey: ["#000000", "#ffffff"],
} as const;

export type ColourMap = keyof typeof COLOUR_MAPS;
export type Bounds = readonly [least: number, greatest: number];

export interface Look {
  readonly map: ColourMap;
  readonly bounds: Bounds;
  readonly isBgr: boolean;
}

/** 8-bit images and masks have the range of their dtype, and others that of their finite values, but for alpha. */
export function naturalBounds(image: NDArray): Bounds {
  if (image.dtype === "uint8" || image.dtype === "bool") return [0, image.dtype === "bool" ? 1 : 255];
  const [height = 0, width = 0, channels = 1] = image.shape;
  const numberAt = numberReader(image);
  return extent(channels === 4 ? (i) => (i % 4 === 3 ? NaN : numberAt(i)) : numberAt, 0, height * width * channels);
}

/** A new buffer for each frame would keep the garbage collector busy. */
const buffers = new WeakMap<HTMLCanvasElement, Uint8ClampedArray>();

/** One channel goes through the colour map, and three or four are scaled to the bounds. NaN is left clear. */
export function paint(canvas: HTMLCanvasElement, image: NDArray, { map, bounds, isBgr }: Look): void {
  const [height = 0, width = 0, channels = 1] = image.shape;
  const [least, greatest] = bounds;
  if (image.dtype === "uint8" && least === 0 && greatest === 255 && (channels > 1 || map === "grey")) {
    drawArray(canvas, image as NDArray<"uint8">, { bgr: isBgr });
    return;
  }

  const kept = buffers.get(canvas);
  const pixels = kept?.length === height * width * 4 ? kept : new Uint8ClampedArray(height * width * 4);
  buffers.set(canvas, pixels);
  const numberAt = numberReader(image);
  const scale = 255 / (greatest - least || 1);
  if (channels === 1) {
    const [palette, words] = [paletteOf(map), new Uint32Array(pixels.buffer)];
    for (let i = 0; i < words.length; i++) {
      const level = (numberAt(i) - least) * scale;
      words[i] = Number.isNaN(level) ? 0 : (palette[Math.round(Math.max(Math.min(level, 255), 0))] as number);
    }
  } else {
    // Alpha goes from 0 to 1 in floats, and over the whole of an integer's range.
    const opaque = image.dtype === "uint8" ? 255 : image.dtype === "uint16" ? 65_535 : 1;
    for (let from = 0, to = 0; to < pixels.length; from += channels, to += 4) {
      for (let i = 0; i < 3; i++) pixels[to + i] = (numberAt(from + i) - least) * scale;
      pixels[to + 3] = channels === 4 ? (numberAt(from + 3) * 255) / opaque : 255;
    }
  }
  drawArray(canvas, new NDArray("uint8", [height, width, 4], pixels), { bgr: isBgr && channels > 1 });
}

/** 256 opaque pixels. */
function paletteOf(map: ColourMap): Uint32Array {
  const stops = COLOUR_MAPS[map];
  const channelOf = (stop: number, channel: number): number =>
    Number.parseInt((stops[stop] as string).slice(1 + 2 * channel, 3 + 2 * channel), 16);
  const bytes = Uint8ClampedArray.from({ length: 256 * 4 }, (_, i) => {
    const at = ((i >> 2) / 255) * (stops.length - 1);
    if (i % 4 === 3) return 255;
    const [below, above] = [channelOf(Math.floor(at), i % 4), channelOf(Math.ceil(at), i % 4)];
    return below + (above - below) * (at % 1);
  });
  return new Uint32Array(bytes.buffer);
}
