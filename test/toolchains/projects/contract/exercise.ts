import { type Connection, NDArray, NotFoundError, ValidationError } from "reem-ts";
import { Publisher, Store, Subscriber } from "./generated/index";

/** Uses each part of the generated classes, and gives what it saw as plain JSON. */
export async function exercise(redis: Connection) {
  const store = new Store(redis);
  const joints = NDArray.from([1, 2, 3, 4, 5, 6, 7.5], "float64");
  await store.robot.write({ name: "r1", pose: { x: 0, y: 0, theta: 0 }, joints, log: [], sensors: {} });
  await store.robot.pose.update((pose) => ({ ...pose, x: pose.x + 1.5 }));
  await store.links.write({ manual: new URL("https://example.invalid/arrêt") });

  let deliver: (pixels: number[]) => void = () => {};
  const frame = new Promise<number[]>((resolve) => {
    deliver = resolve;
  });
  const subscription = await new Subscriber(redis).rawImage.listen(({ image }) => deliver([...image.data]));
  await new Publisher(redis).rawImage.publish({ id: 1, image: NDArray.from([[[7, 8, 9]]], "uint8") });
  const pixels = await frame;
  await subscription.close();

  const robot = await store.robot.read();
  const failureOf = (call: Promise<unknown>) => call.catch((error: unknown) => error);
  return {
    x: robot.pose.x,
    joints: robot.joints instanceof NDArray && robot.joints.toArray(),
    manual: (await store.links.manual.read()).pathname,
    pixels,
    notFound: (await failureOf(store.arm({ id: "absent" }).read())) instanceof NotFoundError,
    refused: (await failureOf(store.robot.name.write(1 as never))) instanceof ValidationError,
  };
}
