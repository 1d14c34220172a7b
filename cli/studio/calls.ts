import * as z from "zod";
import type { Access } from "../../gateway/access.js";
import type { MoreCalls } from "../../gateway/client.js";
import { Name, parseRequest, Target } from "../../gateway/requests.js";
import type { Parcel } from "../../runtime/backends/gateway/parcel.js";
import { descend } from "../../runtime/values/tree/tree.js";
import { type About, type Calls, MAX_PULSES } from "../../studio/calls.js";
import type { Session } from "../data/session.js";
import { Census } from "./census.js";
import { change } from "./changes.js";
import type { Descriptions } from "./descriptions.js";
import { draftOf } from "./drafts.js";
import { HeldArrays } from "./held-arrays.js";
import { Kept } from "./kept.js";
import { Overviews } from "./overviews.js";
import { PulseTaker } from "./pulse.js";

/** A name that has scrolled out of sight is listened to for this much longer. */
const PULSE_IDLE_MS = 5000;

const Count = z.int().min(0);
const Text = z.string().optional();
const Seq = z.int().min(1).optional();
const Part = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("cut"), ranges: z.array(z.tuple([Count, Count, z.int().min(1)])).max(64) }),
  z.object({ kind: z.literal("envelope"), start: Count, count: Count, buckets: Count.max(100_000) }),
  z.object({ kind: z.literal("bytes"), start: Count, count: Count }),
]);

/** The studio's own operations, for its gateway to serve. Each reaches the data through the page's `Access`. */
export function studioCalls(session: Session, descriptions: Descriptions, about: About): MoreCalls {
  const pulses = new Kept<PulseTaker>({
    idleMs: PULSE_IDLE_MS,
    most: 5 * MAX_PULSES,
    onDrop: (taker) => taker.close(),
  });
  const census = new Census(session, descriptions, (name) => pulses.peek(name)?.isDeleted ?? false);
  const overviews = new Overviews(session, descriptions, (name) => pulses.peek(name)?.count);
  const arrays = new HeldArrays();
  session.engine.settings.statusListeners.add(() => {
    census.forget();
    overviews.forget();
  });

  const calls: { readonly [Op in keyof Calls]: Call<Op> } = {
    about: call<"about">(z.object({}), async () => about),

    names: call<"names">(z.object({ known: Text }), async ({ known }, access) => {
      const names = await census.names(access);
      return names.version === known ? null : names;
    }),

    pulses: call<"pulses">(z.object({ names: z.array(Name).max(MAX_PULSES) }), ({ names }, access) => {
      const takerFor = (name: string): PulseTaker => new PulseTaker(session, access.place({ name, path: [] }, "read"));
      return Promise.all(names.map(async (name) => pulses.use(name, () => takerFor(name)).take()));
    }),

    overview: call<"overview">(
      z.object({ target: Target, seq: Seq, folds: z.record(z.string(), Count.nullable()) }),
      (request, access) => overviews.overview(access, request),
    ),

    part: call<"part">(
      z.object({ target: Target, seq: Seq, viewer: Name, copy: Name, part: Part }),
      (request, access, answer) => arrays.part(access, request, answer),
    ),

    draft: call<"draft">(z.object({ target: Target }), async ({ target }, access) => {
      const { tree } = await overviews.present(access.place({ name: target.name, path: [] }, "read"));
      return draftOf(access, target, descend(tree, target.path).tree);
    }),

    change: call<"change">(
      z.object({
        target: Target,
        json: Text,
        was: Text,
        element: Text,
        publish: z.boolean(),
        isForced: z.boolean().optional(),
      }),
      async (request, access) => {
        const { name, path } = request.target;
        const isChanged = await change(access, request);
        overviews.forget();
        if (path.length === 0) census.forget(name);
        return isChanged;
      },
    ),
  };
  return calls;
}

type Call<Op extends keyof Calls> = (message: unknown, access: Access, answer: Parcel) => Promise<Calls[Op]["result"]>;

function call<Op extends keyof Calls>(
  form: z.ZodType<Calls[Op]["request"]>,
  serve: (request: Calls[Op]["request"], access: Access, answer: Parcel) => Promise<Calls[Op]["result"]>,
): Call<Op> {
  return async (message, access, answer) => serve(parseRequest(form, message), access, answer);
}
