import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { copySource, EXAMPLE_OUTPUT, Project, SLOW, succeed } from "../package/project.js";
import { expectStudioToWork } from "./studio.js";
import versions from "./versions.json";

test("it installs from a git URL, with the studio's page", SLOW, async () => {
  using source = await copySource();
  const author = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"];
  for (const args of [["init"], ["add", "."], [...author, "commit", "-m", "Snapshot"]])
    await succeed(source.root, "git", args);

  using user = Project.create({ type: "module" });
  await user.install(`git+${pathToFileURL(source.root)}`, `zod@${versions.zod}`, `typescript@${versions.typescript}`);
  await user.bin("reem", ["init"]);
  expect(await user.bin("tsx", ["reem-example.ts"])).toBe(EXAMPLE_OUTPUT);
  await expectStudioToWork(user);
});
