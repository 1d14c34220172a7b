// A ship whose layout has changed, and which still reads what its first version wrote.
// Run it with: npx tsx examples/versioned-ship.ts

import { binaryShip, connect, KeyValueStore, SerializationError } from "reem-ts";

class Calibration {
  readonly gain: number;
  readonly offset: number;

  constructor(gain: number, offset = 0) {
    this.gain = gain;
    this.offset = offset;
  }
}

const checkFit = (value: unknown): boolean => value instanceof Calibration;

/** Last year's program stored only the gain, as text. */
const first = binaryShip<Calibration>({
  label: "calibration",
  checkFit,
  encode: ({ gain }) => Buffer.from(String(gain)),
  decode: (bytes) => new Calibration(Number(bytes.toString())),
});

/** This year's stores two doubles. */
const second = binaryShip<Calibration>({
  label: "calibration",
  version: 2,
  checkFit,
  encode: ({ gain, offset }) => new Uint8Array(Float64Array.of(gain, offset).buffer),
  decode(bytes, version) {
    if (version === 1) return new Calibration(Number(bytes.toString()));
    return new Calibration(bytes.readDoubleLE(0), bytes.readDoubleLE(8));
  },
});

const url = process.env.REEM_URL || "memory://";
await using oldConnection = await connect(url, { prefix: "examples:", ships: [first] });
await using newConnection = await connect(url, { prefix: "examples:", ships: [second] });
const oldProgram = new KeyValueStore(oldConnection);
const newProgram = new KeyValueStore(newConnection);

await oldProgram.set("gauge", { calibration: new Calibration(1.5) });
console.log("version 2 reads version 1:", JSON.stringify(await newProgram.get("gauge.calibration")));

await newProgram.set("gauge.calibration", new Calibration(1.5, -0.25));
console.log("version 2 reads version 2:", JSON.stringify(await newProgram.get("gauge.calibration")));

// The old program is never handed bytes that it would misread.
try {
  await oldProgram.get("gauge.calibration");
} catch (error) {
  if (!(error instanceof SerializationError)) throw error;
  console.log("version 1 refuses version 2:", error.message);
}
