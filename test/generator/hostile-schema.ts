import { channel, key, ndarray } from "reem-ts/schema";
import { z } from "zod";

// Names and text that mean something in Python, Markdown, HTML or a template.

// biome-ignore lint/suspicious/noTemplateCurlyInString: that is the point
export const TEXT = '*/ `code` ${x} {{x}} {% x %} """ \'\'\' a | b <script>alert(1)</script> &amp; [a](b) \\N{x} \\ "';
const LINES = "first\n\n# not a heading\n- not a list\n    not code\n```\n\0 ends in a backslash \\";

export const None = z.object({ True: z.boolean() }).describe(TEXT);
export const Any = z.enum([TEXT, "it's", "\n"]).describe(LINES);
export const ValueError = z.object({ ValueError: z.int(), Größe: z.literal([1.5, 2, null]) });
export const Empty = z.object({});

export const lambda = key(
  z
    .object({
      class: z.int().describe(`type: ignore\n${LINES}`),
      class_: z.int(),
      "my-field": z.int(),
      my_field: z.int(),
      "3d": z.int(),
      größe: z.int(),
      __dunder__: z.int(),
      _place: z.int(),
      read: z.int(),
      property: z.int(),
      str: z.string(),
      list: z.array(z.string()),
      np: ndarray({ dtype: "bool" }),
      Empty,
      none: None,
      any: Any,
      error: ValueError,
      [TEXT]: z.int(),
      "": z.int(),
      "x.y": ndarray(),
    })
    .partial()
    .describe(TEXT),
);

export const plain = key(
  z.object({ text: z.string().describe(TEXT), lines: z.string().describe(LINES) }).describe(TEXT),
);
export const keys = key(z.record(z.string(), z.record(z.string(), z.int())), { name: 'k"|`:{from}:{self}' });
export const rawImage = channel(z.int(), { name: "a?" });
export const raw_image = channel(z.int(), { name: "ab" });
