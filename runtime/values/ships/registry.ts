import { messageOf, SerializationError, ValidationError } from "../errors.js";
import { arrayShip } from "./array-ship.js";
import { type Command, Recorder, SHIP_KEY } from "./recorder.js";
import { defineShip, layoutOf, type Ship } from "./ship.js";

/** The ships that a call may meet: the built-in one, the connection's, and those that its schema names. */
export class ShipRegistry {
  readonly #ships = new Map<string, Ship>([[arrayShip.label, arrayShip]]);
  /** Those that read and delete with commands of their own. */
  readonly custom: Ship[] = [];
  readonly #reads = new Map<Ship, Command>();

  constructor(ships: Iterable<Ship>) {
    for (const ship of ships) {
      const known = this.#ships.get(defineShip(ship).label);
      if (known === ship) continue;
      if (known) throw new ValidationError(`two ships have the label "${ship.label}"; each needs its own`);
      this.#ships.set(ship.label, ship);
      if (!layoutOf(ship)) this.custom.push(ship);
    }
  }

  /** Earlier ships are asked first whether a value fits. */
  with(ships: readonly Ship[]): ShipRegistry {
    return ships.every((ship) => this.get(ship.label) === ship)
      ? this
      : new ShipRegistry([...this.#ships.values(), ...ships]);
  }

  /** Whether there is any ship but the built-in one, which spares plain values from being offered to ships. */
  get extended(): boolean {
    return this.#ships.size > 1;
  }

  get(label: string): Ship | undefined {
    return this.#ships.get(label);
  }

  /** Users' ships go first, so that one can take over a subclass of NDArray or Uint8Array. */
  find(value: unknown): Ship | undefined {
    for (const ship of this.#ships.values()) if (ship !== arrayShip && fits(ship, value)) return ship;
    return arrayShip.checkFit(value) ? arrayShip : undefined;
  }

  readCommand(ship: Ship): Command {
    let command = this.#reads.get(ship);
    if (!command) {
      const commands = record(ship, "read");
      command = commands[0];
      if (!command || commands.length > 1) {
        throw new SerializationError(`ship "${ship.label}" must queue one command in read, not ${commands.length}`);
      }
      this.#reads.set(ship, command);
    }
    return command;
  }

  deleteCommands(ship: Ship): Command[] {
    return record(ship, "delete");
  }
}

/** A `checkFit` that throws on a value of some other type has said no. */
export function fits(ship: Ship, value: unknown): boolean {
  try {
    return ship.checkFit(value);
  } catch {
    return false;
  }
}

function record(ship: Ship, method: "read" | "delete"): Command[] {
  const recorder = new Recorder();
  try {
    ship[method]?.(SHIP_KEY, recorder.client);
  } catch (cause) {
    throw new SerializationError(`ship "${ship.label}" failed in ${method}: ${messageOf(cause)}`, { cause });
  }
  return recorder.commands;
}
