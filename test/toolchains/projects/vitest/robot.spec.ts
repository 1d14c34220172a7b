import { connect } from "reem-ts";
import { delivered } from "reem-ts/testing";
import { expect, test, vi } from "vitest";
import { exercise } from "./exercise";
import exercised from "./exercised.json";
import { Publisher, Subscriber } from "./generated";

vi.useFakeTimers();

test("everything works with no timer advanced", async () => {
  const redis = await connect("memory://");
  expect(await exercise(redis)).toEqual(exercised);
  await redis.close();
});

test("a watchdog stops the motor when commands cease", async () => {
  const redis = await connect("memory://");
  const speeds: number[] = [];
  let watchdog: ReturnType<typeof setTimeout> | undefined;
  await new Subscriber(redis).command.listen(({ speed }) => {
    speeds.push(speed);
    clearTimeout(watchdog);
    watchdog = setTimeout(() => speeds.push(0), 300);
  });
  for (const speed of [1, 2]) await new Publisher(redis).command.publish({ speed });
  await delivered(redis);
  expect(speeds).toEqual([1, 2]);
  vi.advanceTimersByTime(300);
  expect(speeds).toEqual([1, 2, 0]);
  await redis.close();
});
