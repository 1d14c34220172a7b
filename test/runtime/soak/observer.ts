import { setTimeout as sleep } from "node:timers/promises";
import { CallbackSubscriber, type Connection, SilentSubscriber } from "reem-ts";
import { isIntact, type Parcel } from "./workload.js";

/** Listens to the workload's channels, and keeps what the checker needs of what it is given. */
export class Observer {
  /** By the path that each one follows. */
  readonly mirrors: Readonly<Record<"camera" | "camera.id" | "command", SilentSubscriber>>;
  /** The tags of the updates to the channel with history, in the order given. */
  readonly commands: string[] = [];
  readonly torn: string[] = [];
  frames = 0;

  private constructor(redis: Connection, isSlow: boolean) {
    const inspect = (data: unknown): Parcel => {
      if (!isIntact(data as Parcel)) this.torn.push((data as Parcel).tag);
      return data as Parcel;
    };
    this.mirrors = {
      camera: new CallbackSubscriber("camera", redis, (data) => {
        inspect(data);
        this.frames++;
        return isSlow && sleep(5);
      }),
      "camera.id": new SilentSubscriber("camera.id", redis),
      command: new CallbackSubscriber("command", redis, (data) => void this.commands.push(inspect(data).tag)),
    };
  }

  static async start(redis: Connection, isSlow: boolean): Promise<Observer> {
    const observer = new Observer(redis, isSlow);
    await Promise.all(Object.values(observer.mirrors).map((mirror) => mirror.listen()));
    return observer;
  }
}
