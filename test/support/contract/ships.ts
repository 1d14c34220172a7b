import { binaryShip, defineShip } from "reem-ts";

export class Point {
  readonly x: number;
  readonly y: number;

  constructor(x: number, y: number) {
    this.x = x;
    this.y = y;
  }
}

export class Note {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export const noteShip = binaryShip<Note>({
  label: "note",
  version: 2,
  checkFit: (value) => value instanceof Note,
  encode(note) {
    if (note.text === "throw") throw new Error("this note cannot be written");
    return Buffer.from(note.text);
  },
  decode: (bytes) => new Note(bytes.toString()),
  compress: { over: 100 },
});

export class Track {
  readonly stops: string[];

  constructor(stops: string[]) {
    this.stops = stops;
  }
}

/** Uses a Redis list, and two commands. */
export const trackShip = defineShip<Track>({
  label: "track",
  checkFit: (value) => value instanceof Track,
  write(key, track, client) {
    client.rpush(key, "start");
    if (track.stops.includes("fail")) client.hset(key, "not", "a hash");
    if (track.stops.length > 0) client.rpush(key, ...track.stops);
  },
  read: (key, client) => client.lrange(key, 1, -1),
  interpretRead: ([stops]) => new Track((stops as Buffer[]).map(String)),
});
