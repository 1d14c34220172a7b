import { defineConfig } from "reem-ts/schema";

export default defineConfig({ schema: "schema.ts", output: "generated" });
