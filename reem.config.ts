import { defineConfig } from "reem-ts/schema";

export default defineConfig({ schema: ["schema/example/*.ts"], output: "generated" });
