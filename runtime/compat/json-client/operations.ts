import { mismatch, NotFoundError, ValidationError } from "../../values/errors.js";
import { groupBy } from "../../values/group-by.js";
import { describeValue } from "../../values/model/describe.js";
import { kept } from "../../values/ships/buffers.js";
import type { Reply } from "../../values/ships/shipped-value.js";
import { shortText } from "../../values/ships/short-text.js";
import { fromJson } from "../../values/tree/from-json.js";
import { exactText } from "../../values/tree/number-text.js";
import { CallJson } from "../../values/tree/to-json.js";
import { type Correction, misread, withCorrections } from "./exact-doubles.js";
import { plainRequest, type RedisArgument, toText } from "./plain-command.js";
import { exactGet, exactMget, exactPop, MAX_NAMES } from "./printed-floats.js";
import { checkPlace, locate, type Operation, type Request } from "./request.js";
import type { Sender } from "./sender.js";
import { decodeValue, encodeValue, type JsonDecoder, type JsonEncoder } from "./values.js";

/** How a `JsonClient` turns values into JSON text and back. */
export interface JsonClientOptions {
  /** Makes JSON text of each value that is stored or searched for. The default refuses all that is not JSON. */
  readonly encoder?: JsonEncoder | undefined;
  /** Makes a value of each JSON text that `get`, `mget` and `arrPop` receive. The default keeps big integers exact. */
  readonly decoder?: JsonDecoder | undefined;
}

/** What is sent to one path of one key. */
interface Step {
  readonly writes: boolean;
  /** The words before the key. */
  readonly command: readonly [name: string, ...more: string[]];
  /** The words after the key. */
  readonly args: readonly (string | number)[];
  readonly corrections?: readonly Correction[];
  /** For a command that prints JSON. */
  exact?(request: Request): Request;
  /** By default, the reply as text and numbers, with undefined for nil. */
  interpret?(reply: Reply): unknown;
}

/** The place after an array's last element, which no index names. */
export const END: unique symbol = Symbol("end");

/** JSON.GET would take these for options, and answer with the whole document. */
const GET_OPTION = /^(INDENT|NEWLINE|SPACE|NOESCAPE|FORMAT)$/i;

/** The commands that take a key and a path, and nothing else. */
const SIMPLE = {
  del: ["JSON.DEL"],
  clear: ["JSON.CLEAR"],
  type: ["JSON.TYPE"],
  strLen: ["JSON.STRLEN"],
  arrLen: ["JSON.ARRLEN"],
  objKeys: ["JSON.OBJKEYS"],
  objLen: ["JSON.OBJLEN"],
  debugMemory: ["JSON.DEBUG", "MEMORY"],
} as const;

/** Checks and encodes the arguments of each command, and says how to read its reply. It sends nothing. */
export class Operations {
  readonly #sender: Sender;
  readonly #encoder: JsonEncoder | undefined;
  readonly #decoder: JsonDecoder | undefined;

  constructor(sender: Sender, { encoder, decoder }: JsonClientOptions) {
    for (const [name, option] of Object.entries({ encoder, decoder })) {
      if (option === undefined || typeof option === "function") continue;
      throw mismatch(undefined, `a function for the ${name}`, describeValue(option));
    }
    this.#sender = sender;
    this.#encoder = encoder;
    this.#decoder = decoder;
  }

  set(key: string, path: string, value: unknown, { nx, xx }: { nx?: unknown; xx?: unknown }): Operation {
    const where = checkPlace(key, path);
    if (nx && xx) throw new ValidationError("nx and xx cannot both hold", { path: where });
    const { json, misread } = encodeValue(value, where, this.#encoder);
    return this.#at(key, path, {
      writes: true,
      command: ["JSON.SET"],
      args: nx || xx ? [path, json, nx ? "NX" : "XX"] : [path, json],
      corrections: misread,
      interpret(reply) {
        if (reply !== null || nx || xx) return reply !== null;
        throw new NotFoundError("its parent does not exist, so nothing was written", { path: where });
      },
    });
  }

  get(key: string, paths: readonly string[]): Operation {
    for (const path of paths) {
      const where = checkPlace(key, path);
      if (GET_OPTION.test(path)) throw new ValidationError(`this is an option; write .${path}`, { path: where });
    }
    const [path = "."] = paths.length === 1 ? paths : [];
    return this.#at(key, path, {
      writes: false,
      command: ["JSON.GET"],
      args: paths.length ? paths : ["."],
      exact: (request) => exactGet(request, paths.length ? paths : ["."]),
      interpret: (reply) => this.#decode(reply, locate(key, path)),
    });
  }

  mget(path: string, keys: readonly string[]): Operation {
    const places = keys.map((key) => checkPlace(key, path));
    const { prefix } = this.#sender.names;
    const bySlot = groupBy(keys.keys(), (index) => [this.#sender.slotOf(prefix + keys[index])]);
    const groups = [...bySlot.values()].flatMap((group) =>
      Array.from({ length: Math.ceil(group.length / MAX_NAMES) }, (_, i) =>
        group.slice(i * MAX_NAMES, (i + 1) * MAX_NAMES),
      ),
    );
    const requests = groups.map((group): Request => {
      const names = group.map((index) => prefix + keys[index]);
      const words = ["JSON.MGET", ...names, path];
      return exactMget(
        { words, keys: names, name: "JSON.MGET", writes: false, where: places[group[0] as number] },
        path,
      );
    });
    return {
      requests,
      interpret: (replies) => {
        const texts = (replies as readonly Reply[][]).flat();
        const values: unknown[] = new Array(keys.length);
        for (const [i, index] of groups.flat().entries()) {
          values[index] = this.#decode(texts[i] as Reply, places[index] as string);
        }
        return values;
      },
    };
  }

  simple(command: keyof typeof SIMPLE, key: string, path: string): Operation {
    return this.#at(key, path, {
      writes: command === "del" || command === "clear",
      command: SIMPLE[command],
      args: [path],
    });
  }

  arithmetic(command: "numIncrBy" | "numMultBy", key: string, path: string, operand: number | bigint): Operation {
    const where = checkPlace(key, path);
    if (typeof operand === "bigint" ? BigInt.asIntN(64, operand) !== operand : !Number.isFinite(operand)) {
      throw mismatch(where, "a finite number or a 64-bit bigint", describeValue(operand));
    }
    const exact = typeof operand === "bigint" ? String(operand) : exactText(operand);
    const text = exact ?? (operand as number).toExponential();
    return this.#at(key, path, {
      writes: true,
      command: [command === "numIncrBy" ? "JSON.NUMINCRBY" : "JSON.NUMMULTBY"],
      args: [path, text],
      corrections: exact ? [] : [{ path: [], text, by: command === "numIncrBy" ? "+" : "*" }],
      interpret: (reply) => fromJson(String(reply)),
    });
  }

  toggle(key: string, path: string): Operation {
    return this.#at(key, path, {
      writes: true,
      command: ["JSON.TOGGLE"],
      args: [path],
      interpret: (reply) =>
        Array.isArray(reply) ? reply.map((match) => (match === null ? null : match === 1)) : String(reply) === "true",
    });
  }

  strAppend(key: string, text: string, path: string): Operation {
    const where = checkPlace(key, path);
    if (typeof text !== "string") throw mismatch(where, "a string", describeValue(text));
    return this.#at(key, path, {
      writes: true,
      command: ["JSON.STRAPPEND"],
      args: [path, encodeValue(text, where).json],
    });
  }

  arrInsert(key: string, path: string, index: number | typeof END, values: readonly unknown[]): Operation {
    const where = index === END ? checkPlace(key, path) : checkPlace(key, path, index);
    if (values.length === 0) throw mismatch(where, "at least one value", "none");
    const call = new CallJson();
    const encoded = values.map((value) => encodeValue(value, where, this.#encoder, call));
    const texts = encoded.map(({ json }) => json);
    // Where the first new element ends up. Counted from the end, all the new ones lie between it and `index`.
    const first = index === END ? -values.length : index < 0 ? index - values.length : index;
    return this.#at(key, path, {
      writes: true,
      command: [index === END ? "JSON.ARRAPPEND" : "JSON.ARRINSERT"],
      args: index === END ? [path, ...texts] : [path, index, ...texts],
      corrections: encoded.flatMap(({ misread }, i) =>
        misread.map((number) => ({ text: number.text, path: [first + i, ...number.path] })),
      ),
    });
  }

  arrIndex(key: string, path: string, value: unknown, start: number, stop: number): Operation {
    const where = checkPlace(key, path, start, stop);
    const encoded = encodeValue(value, where, this.#encoder);
    if (encoded.misread[0]) throw misread(encoded.misread[0].text, where, "get the array and search it");
    return this.#at(key, path, {
      writes: false,
      command: ["JSON.ARRINDEX"],
      args: [path, encoded.json, start, stop],
    });
  }

  arrPop(key: string, path: string, index: number): Operation {
    const where = checkPlace(key, path, index);
    return this.#at(key, path, {
      writes: true,
      command: ["JSON.ARRPOP"],
      args: [path, index],
      exact: (request) => exactPop(request, path, index),
      interpret: (reply) =>
        Array.isArray(reply) ? reply.map((match) => this.#decode(match, where)) : this.#decode(reply, where),
    });
  }

  arrTrim(key: string, path: string, start: number, stop: number): Operation {
    checkPlace(key, path, start, stop);
    return this.#at(key, path, {
      writes: true,
      command: ["JSON.ARRTRIM"],
      args: [path, start, stop],
    });
  }

  plain(command: string, args: readonly RedisArgument[], replies: "text" | "buffers"): Operation {
    return {
      requests: [plainRequest(command, args, this.#sender.names)],
      interpret: ([reply = null]) => (replies === "text" ? toText(reply) : reply),
    };
  }

  #at(key: string, path: string, step: Step): Operation {
    // No closure takes `step`, since a pipeline keeps them, and would keep its values too.
    const { command, args, writes, corrections = [], interpret = (reply) => toText(reply) ?? undefined } = step;
    const where = checkPlace(key, path);
    const name = this.#sender.names.prefix + key;
    const words = [...command, name, ...args.map(String)].map(kept);
    const request: Request = { keys: [name], words, name: command[0], writes, where };
    const exact = step.exact?.(request) ?? withCorrections(request, path, corrections);
    return { requests: [exact], interpret: ([reply = null]) => interpret(reply) };
  }

  #decode(reply: Reply, where: string): unknown {
    return reply === null ? undefined : decodeValue(shortText(reply as Buffer), where, this.#decoder);
  }
}
