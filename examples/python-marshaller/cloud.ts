import { defineShip, type Ship } from "reem-ts";

export class Cloud {
  readonly frame: string;
  /** x, y and z of each point in turn. */
  readonly points: Float32Array;

  constructor(frame: string, points: Float32Array) {
    this.frame = frame;
    this.points = points;
  }
}

/** The twin of CloudMarshaller in lift.py: the same label, and the same hash. */
export const cloudShip: Ship<Cloud> = defineShip<Cloud>({
  label: "cloud",
  checkFit: (value) => value instanceof Cloud,
  write(key, { frame, points }, client) {
    client.hset(key, { frame, points });
  },
  read(key, client) {
    client.hmget(key, "frame", "points");
  },
  interpretRead([fields]) {
    const [frame, points] = fields as [Buffer, Buffer];
    // A reply may start at any offset of a shared buffer, so it is copied before it is viewed as floats.
    return new Cloud(frame.toString(), new Float32Array(Uint8Array.from(points).buffer));
  },
});
