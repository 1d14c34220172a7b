"use client";

import { NDArray } from "reem-ts";

export function Joints({ json }: { json: unknown }) {
  return <p>{`joints ${NDArray.fromJSON(json).toArray()}`}</p>;
}
