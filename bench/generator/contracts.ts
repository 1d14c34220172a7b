// The contracts that the generator is timed on, as source text.

const IMPORTS = 'import { channel, key, ndarray } from "reem-ts/schema";\nimport { z } from "zod";\n';
const ENTRIES = 10;

const times = <T>(count: number, make: (i: number) => T): T[] => Array.from({ length: count }, (_, i) => make(i));

/** Ten entries with comments. `more` goes into each as further members. */
function small(top: string, more: string): string {
  const entry = (i: number): string => `
/** Entry ${i}. */
export const entry${i} = ${i % 2 ? "channel" : "key"}(
  z.object({
    /** What it is called. */
    name: z.string().min(1),
    mode: z.enum(["idle", "manual", "auto"]),
    pose: Pose,
    /** In radians. */
    joints: ndarray({ dtype: "float64", shape: [7] }),
    log: z.array(z.string()).optional(),${more}
  }),
);`;
  const pose =
    "/** On the floor. */\nexport const Pose = z.object({ x: z.number(), y: z.number(), theta: z.number() });";
  return [IMPORTS, top, pose, ...times(ENTRIES, entry)].join("\n");
}

export const PLAIN = small("", "");

export const BRANDED = small(
  `export const Id = z.string().brand<"Id">();
const instant = z.codec(z.iso.datetime(), z.date(), { decode: (text) => new Date(text), encode: (date) => date.toISOString() });`,
  "\n    id: Id,\n    at: instant,",
);

/** The objects of `PLAIN`, for openapi-typescript. */
export const OPENAPI = JSON.stringify({
  openapi: "3.1.0",
  info: { title: "Plain", version: "1" },
  paths: {},
  components: {
    schemas: Object.fromEntries([
      [
        "Pose",
        { type: "object", properties: { x: { type: "number" }, y: { type: "number" }, theta: { type: "number" } } },
      ],
      ...times(ENTRIES, (i) => [
        `Entry${i}`,
        {
          type: "object",
          description: `Entry ${i}.`,
          required: ["name", "mode", "pose", "joints"],
          properties: {
            name: { type: "string", minLength: 1, description: "What it is called." },
            mode: { enum: ["idle", "manual", "auto"] },
            pose: { $ref: "#/components/schemas/Pose" },
            joints: { type: "array", items: { type: "number" }, description: "In radians." },
            log: { type: "array", items: { type: "string" } },
          },
        },
      ]),
    ]),
  },
});

/** `keys` keys with 30 members each. */
export function large(keys: number): string {
  const kinds = [
    "z.number()",
    "z.string()",
    "z.boolean().optional()",
    "z.array(z.int())",
    "z.object({ x: z.number(), y: z.number() })",
    'ndarray({ dtype: "uint8" })',
  ];
  const members = times(30, (i) => `member${i}: ${kinds[i % kinds.length]}`).join(", ");
  return [IMPORTS, ...times(keys, (i) => `export const key${i} = key(z.object({ ${members} }));`)].join("\n");
}
