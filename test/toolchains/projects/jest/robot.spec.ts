import { connect, JsonClient, ValidationError } from "reem-ts";
import { key } from "reem-ts/schema";
import { delivered, startServer } from "reem-ts/testing";
import { exercise } from "./exercise";
import exercised from "./exercised.json";
import { Publisher, Subscriber } from "./generated";

test("the entry points are CommonJS, and share one copy", () => {
  expect(require.resolve("reem-ts")).toMatch(/dist.cjs/);
  expect(() => key(1 as never)).toThrow(expect.objectContaining({ constructor: ValidationError }));
});

test("in memory", async () => {
  await using redis = await connect("memory://");
  expect(await exercise(redis)).toEqual(exercised);
});

test("on a server that the test starts", async () => {
  await using server = await startServer(JSON.parse(process.env.SERVER_OPTIONS as string));
  await using redis = await connect(server.url);
  expect(await exercise(redis)).toEqual(exercised);
  expect(await new JsonClient(redis).get("robot", ".name")).toBe("r1");
}, 60_000);

test("under fake timers", async () => {
  jest.useFakeTimers();
  await using redis = await connect("memory://");
  const speeds: number[] = [];
  await new Subscriber(redis).command.listen(({ speed }) => speeds.push(speed));
  await new Publisher(redis).command.publish({ speed: 1 });
  await delivered(redis);
  expect(speeds).toEqual([1]);
});
