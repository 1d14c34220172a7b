import { mismatch, ValidationError } from "../errors.js";
import { describeValue } from "../model/describe.js";
import { checkOptions } from "../options.js";
import { asNDArray, checkArray, describeArray, isArrayLike, type NDArrayLike } from "./ndarray.js";

// The DOM's types are spelled out here, so that a program without them still compiles.

interface Pixels {
  /** The width in pixels. */
  readonly width: number;
  /** The height in pixels. */
  readonly height: number;
  /** Red, green, blue and alpha for each pixel. */
  readonly data: Uint8ClampedArray;
}

/** A `<canvas>` or an `OffscreenCanvas`. */
interface Canvas {
  /** Set to the image's width. */
  width: number;
  /** Set to the image's height. */
  height: number;
  /** The canvas's 2D context. */
  getContext(kind: "2d"): {
    /** Makes a buffer of pixels. */
    createImageData(width: number, height: number): Pixels;
    /** Draws a buffer of pixels. */
    putImageData(pixels: Pixels, x: number, y: number): void;
  } | null;
}

/** The options of `drawArray`. */
export interface DrawOptions {
  /** The channels are blue, green and red, as OpenCV has them. */
  readonly bgr?: boolean | undefined;
}

const IMAGE = "uint8[height, width], or uint8[height, width, 1, 3 or 4]";

/** A new buffer for each frame would leave tens of megabytes a second to the garbage collector. */
const buffers = new WeakMap<Canvas, Pixels>();

/**
 * Draws a grey, RGB or RGBA image on a canvas, and gives the canvas the image's size.
 *
 * @example
 * import { drawArray } from "reem-ts";
 *
 * declare const canvas: Parameters<typeof drawArray>[0];
 * await subscriber.rawImage.listen(({ image }) => drawArray(canvas, image));
 */
export function drawArray(canvas: Canvas, image: NDArrayLike<"uint8">, options?: DrawOptions): void {
  checkOptions(options, ["bgr"], "drawArray()");
  if (!isArrayLike(image)) throw mismatch(undefined, IMAGE, describeValue(image));
  checkArray(image);
  const [height = 0, width, channels = 1, ...more] = image.shape;
  if (image.dtype !== "uint8" || width === undefined || ![1, 3, 4].includes(channels) || more.length > 0) {
    throw mismatch(undefined, IMAGE, describeArray(image));
  }
  if (typeof canvas?.getContext !== "function") throw mismatch(undefined, "a canvas", describeValue(canvas));
  const context = canvas.getContext("2d");
  if (!context) throw new ValidationError("the canvas has a context that is not 2d; draw on another canvas");

  // Setting a size resets the canvas, even if it is the same size.
  if (canvas.width !== width) canvas.width = width;
  if (canvas.height !== height) canvas.height = height;
  if (width === 0 || height === 0) return;

  let pixels = buffers.get(canvas);
  if (pixels?.width !== width || pixels.height !== height) {
    pixels = context.createImageData(width, height);
    buffers.set(canvas, pixels);
  }
  copyAsRgba(asNDArray(image).data as Uint8Array, channels, options?.bgr ?? false, pixels.data);
  context.putImageData(pixels, 0, 0);
}

function copyAsRgba(from: Uint8Array, channels: number, isBgr: boolean, to: Uint8ClampedArray): void {
  const [red, green, blue] = channels === 1 ? [0, 0, 0] : isBgr ? [2, 1, 0] : [0, 1, 2];
  for (let source = 0, target = 0; target < to.length; source += channels, target += 4) {
    to[target] = from[source + red] as number;
    to[target + 1] = from[source + green] as number;
    to[target + 2] = from[source + blue] as number;
    to[target + 3] = channels === 4 ? (from[source + 3] as number) : 255;
  }
}
