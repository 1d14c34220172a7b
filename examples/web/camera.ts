import { NDArray } from "reem-ts";
import type { Pose } from "./generated/index.js";
import { HALL } from "./hall.js";

// A stand-in for a camera: it casts one ray into the hall for each column of the image.

const HEIGHT = 360;
const WIDTH = 640;
/** In pixels. */
const FOCAL_LENGTH = 420;
/** In metres above the floor. */
const [LENS, CEILING] = [0.9, 3.2];

type Color = readonly [red: number, green: number, blue: number];

const HAZE: Color = [24, 32, 48];
const ROOF: Color = [38, 48, 68];
const SKIRTING: Color = [234, 179, 8];
const TILES: readonly [Color, Color] = [
  [126, 138, 156],
  [108, 120, 140],
];
const PANELS: readonly [Color, Color] = [
  [203, 213, 225],
  [184, 196, 212],
];

interface Hit {
  /** Along the camera's axis, in metres. */
  readonly depth: number;
  readonly color: Color;
  readonly foot: Color;
}

/** `depths` is filled with each pixel's distance along the camera's axis. */
export function photograph(pose: Pose, depths?: Float32Array): NDArray<"uint8", readonly [360, 640, 3]> {
  const image = NDArray.zeros("uint8", [HEIGHT, WIDTH, 3]);
  const [cos, sin] = [Math.cos(pose.theta), Math.sin(pose.theta)];
  for (let column = 0; column < WIDTH; column++) {
    const left = (WIDTH / 2 - column) / FOCAL_LENGTH;
    const [dx, dy] = [cos - left * sin, sin + left * cos];
    const hit = cast(pose, dx, dy);
    for (let row = 0; row < HEIGHT; row++) {
      const rise = (HEIGHT / 2 - row - 0.5) / FOCAL_LENGTH;
      const height = LENS + rise * hit.depth;
      let depth = hit.depth;
      let color = height < 0.15 ? hit.foot : hit.color;
      if (height < 0) {
        depth = -LENS / rise;
        color = TILES[(Math.floor(pose.x + dx * depth) + Math.floor(pose.y + dy * depth)) & 1] as Color;
      } else if (height > CEILING) {
        depth = (CEILING - LENS) / rise;
        color = ROOF;
      }
      if (depths) depths[row * WIDTH + column] = depth;
      const clarity = 14 / (14 + depth);
      const offset = (row * WIDTH + column) * 3;
      image.data[offset] = HAZE[0] + (color[0] - HAZE[0]) * clarity;
      image.data[offset + 1] = HAZE[1] + (color[1] - HAZE[1]) * clarity;
      image.data[offset + 2] = HAZE[2] + (color[2] - HAZE[2]) * clarity;
    }
  }
  return image;
}

/** How far it is to a wall or a pillar, at an angle to the left of straight ahead. */
export function rangeFrom(pose: Pose, angle: number): number {
  return cast(pose, Math.cos(pose.theta + angle), Math.sin(pose.theta + angle)).depth;
}

function cast({ x, y }: Pose, dx: number, dy: number): Hit {
  const toEnd = Math.abs((dx > 0 ? HALL.width - x : x) / dx);
  const toSide = Math.abs((dy > 0 ? HALL.depth - y : y) / dy);
  const along = toEnd < toSide ? y + dy * toEnd : x + dx * toSide;
  const panel = shade(PANELS[Math.floor(along / 2) & 1] as Color, toEnd < toSide ? 1 : 0.85);
  let nearest: Hit = { depth: Math.min(toEnd, toSide), color: panel, foot: SKIRTING };

  const length = Math.hypot(dx, dy);
  for (const pillar of HALL.pillars) {
    const ahead = ((pillar.x - x) * dx + (pillar.y - y) * dy) / length;
    const aside = ((pillar.x - x) * dy - (pillar.y - y) * dx) / length;
    if (ahead < 0 || Math.abs(aside) > pillar.radius) continue;
    const bulge = Math.sqrt(pillar.radius ** 2 - aside ** 2);
    const depth = (ahead - bulge) / length;
    if (depth > nearest.depth) continue;
    const rgb = Number.parseInt(pillar.color.slice(1), 16);
    const color = shade([rgb >> 16, (rgb >> 8) & 255, rgb & 255], 0.5 + (0.5 * bulge) / pillar.radius);
    nearest = { depth, color, foot: shade(color, 0.6) };
  }
  return nearest;
}

function shade([red, green, blue]: Color, light: number): Color {
  return [red * light, green * light, blue * light];
}
