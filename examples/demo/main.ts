import { connect } from "reem-ts";
import { Store } from "../../generated/index.js";
import { startAnyRedis, until } from "../../test/support/servers/index.js";
import { startActuator } from "./actuator.js";
import { runCamera } from "./camera.js";
import { type Sighting, startProcessor } from "./processor.js";

// Three parts of a robot, each on a connection of its own, that share nothing but the contract in schema/example.

const FRAMES = 60;
const TRACK_WIDTH = 41;

console.log("Starting a private Redis...");
const server = await startAnyRedis().catch((error: Error) => {
  console.log(`No Redis could be had, so this runs on memory:// instead.\n(${error.message})`);
});
const url = server?.url ?? "memory://demo";
const [camera, processor, actuator, observer] = await Promise.all([
  connect(url),
  connect(url),
  connect(url),
  connect(url),
]);
const state = new Store(observer).actuator;

try {
  console.log(`camera -> processor -> actuator, through ${url}\n`);
  const sightings: Sighting[] = [];
  await startActuator(actuator);
  await startProcessor(processor, (sighting) => {
    if (sightings.push(sighting) % 4 === 0) show(sighting);
  });
  await runCamera(camera, FRAMES);

  const isDone = async (): Promise<boolean> =>
    sightings.at(-1)?.id === FRAMES && (await state.commands.read()) === sightings.length;
  await until(isDone, "the last command to be carried out");
  const { angle, commands } = await state.read();
  console.log(`\nThe camera published ${FRAMES} frames of 640 x 480 x 3, and the processor saw ${sightings.length}.`);
  console.log(`The actuator carried out ${commands} commands, and its stored angle is ${angle.toFixed(3)} rad.`);
} finally {
  await Promise.all([camera, processor, actuator, observer].map((connection) => connection.close()));
  await server?.stop();
}

function show({ id, offset }: Sighting): void {
  const track = "o".padStart(Math.round(((offset + 1) / 2) * TRACK_WIDTH)).padEnd(TRACK_WIDTH);
  console.log(`frame ${String(id).padStart(2)}  |${track}|  turn at ${offset.toFixed(2).padStart(5)} rad/s`);
}
