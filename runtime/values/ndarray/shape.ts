export type Shape = readonly number[];

export function sizeOf(shape: Shape): number {
  return shape.includes(0) ? 0 : shape.reduce((size, length) => size * length, 1);
}
