import { NDArray } from "reem-ts";
import { expect, test } from "vitest";
import { toNpy } from "../../cli/formats/npy.js";
import { inputFromArgument, inputFromFile } from "../../cli/set/input.js";
import { workspace } from "./reem.js";

const read = (content: string | Buffer, name = "value.json") =>
  inputFromFile(workspace("memory://").write(name, content));

const TEXT = '{\r\n  "größe": [1.5, 1734567890123456789, "😀"]\r\n}\r\n';
const utf16 = (text: string) => Buffer.from(text, "utf16le");

test.each([
  ["UTF-8", TEXT],
  ["UTF-8 with a BOM", `\ufeff${TEXT}`],
  ["UTF-8 with two BOMs and a Ctrl-Z", `\ufeff\ufeff${TEXT}\x1a`],
  ["UTF-16LE", utf16(`\ufeff${TEXT}`)],
  ["UTF-16BE", utf16(`\ufeff${TEXT}`).swap16()],
  ["UTF-16LE with no BOM", utf16(TEXT)],
  ["UTF-16BE with no BOM", utf16(TEXT).swap16()],
])("JSON saved as %s is read exactly", async (_, content) => {
  expect(await read(content)).toEqual({ json: { größe: [1.5, 1734567890123456789n, "😀"] } });
});

test.each([
  [Buffer.from('{\n"größe": 1}', "latin1"), "line 2 is not valid utf-8; save the file as UTF-8"],
  [Buffer.from("fffe000031000000", "hex"), "it is UTF-32"],
  [" \n", "it is empty"],
  ['{"url": "http://x",\n// note\n"a": 1}', "line 2: JSON has no comments"],
  ['{\r\n"a": 1,\r\n}', "line 2: JSON allows no comma before a closing bracket"],
  ["{“a”: 1}", "line 1: JSON has only straight double quotes"],
  ['{"a": NaN}', "JSON has no NaN"],
  ['{"a": None}', "JSON spells these true, false and null"],
  ['{"a": 1}\n{"a": 2}', "a second value starts"],
  ['{\n"a": 1\n"b": 2}', "line 3: Expected ','"],
  ['{"a": {"a": 1, "b": "a"},\n"\\u0061": 2}', 'line 2: the name "a" is given twice'],
  ["```json\n1\n```", "line 1: remove the Markdown fence"],
  ["PK\x03\x04", "as a .npz is"],
])("the file %j is refused with the cause", async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

test("a long whole number keeps its digits, even with a point after them", () => {
  expect(inputFromArgument('[-1734567890123456789.0, 100000000000000000000.0, "1734567890123456789.0"]')).toEqual({
    json: [-1734567890123456789n, 1e20, "1734567890123456789.0"],
  });
});

test("a bare word is a wrong call, with the way out", () => {
  expect(() => inputFromArgument("idle")).toThrow(
    expect.objectContaining({ code: "USAGE", message: expect.stringContaining(`'"idle"'`) }),
  );
});

const NPY = toNpy(NDArray.from([1, 2], "int16"));
const edited = (from: string, to: string) => Buffer.from(NPY.toString("latin1").replace(from, to), "latin1");

test.each([
  ["cut short", NPY.subarray(0, -1), "int16[2] needs 4 bytes, and 3 are stored"],
  ["cut in its header", NPY.subarray(0, 9), "it ends inside its header"],
  ["followed by a second array", Buffer.concat([NPY, NPY]), "int16[2] needs 4 bytes"],
  ["claiming terabytes", edited("(2,), }             ", "(9999999999999,), } "), "and 4 are stored"],
  ["of a later version", edited("\x01\x00", "\x04\x00"), "format version is 4"],
  ["with no shape", edited("shape", "shave"), "its header has no shape"],
  ["that is text", Buffer.from("1,2"), "it is not a .npy file"],
])("a .npy file %s is refused", async (_, content, message) => {
  await expect(read(content, "a.npy")).rejects.toThrow(message);
});

test("a .npy file is known by its content, whatever its name", async () => {
  expect(await read(NPY, "download")).toEqual({ array: NDArray.from([1, 2], "int16") });
});
