/** @jest-environment jsdom */
import { connect } from "reem-ts";
import { exercise } from "./exercise";
import exercised from "./exercised.json";

test("in jsdom, on the browser build", async () => {
  expect(require.resolve("reem-ts")).toMatch(/browser\.js$/);
  const redis = await connect("memory://");
  expect(await exercise(redis)).toEqual(exercised);
  await redis.close();
});
