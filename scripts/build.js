import { rmSync } from "node:fs";
import { buildCode } from "./build-code.js";
import { buildTypes } from "./build-types.js";

rmSync("dist", { recursive: true, force: true });
await buildCode();
buildTypes();
