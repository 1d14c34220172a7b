import { type Connection, KeyValueStore, NDArray, type Subscription } from "reem-ts";
import { createApp, h, isReactive, nextTick, reactive, ref } from "vue";
import { type Command, Publisher, Store, Subscriber } from "../generated";

/** Each annotation checks that what Vue wraps is still assignable to its own type. */
export async function inVue(original: Connection) {
  const redis: Connection = ref(original).value;
  const plain = new Store(redis);
  const store: Store = ref(plain).value;
  await store.arm({ id: "left" }).write({ angle: 1 });
  await store.set("arm:left.angle", 2);

  const array: NDArray<"float64", readonly [2]> = ref(NDArray.zeros("float64", [2])).value;
  array.set(1, 4);
  const loose: KeyValueStore = ref(new KeyValueStore(redis)).value;
  await loose.set("loose", { array });

  const speed = ref(0);
  createApp(() => h("p", `speed ${speed.value}`)).mount("#app");
  let heard = () => {};
  const arrived = new Promise<void>((resolve) => {
    heard = resolve;
  });
  const state = reactive({
    subscription: await new Subscriber(redis).command.listen((command) => {
      speed.value = command.speed;
      heard();
    }),
  });
  const subscription: Subscription<Command> = state.subscription;
  const publisher: Publisher = ref(new Publisher(redis)).value;
  await publisher.command.publish(reactive({ speed: 3 }));
  await arrived;
  await nextTick();
  const mirror = { value: subscription.value(), live: subscription.live };
  await subscription.close();

  return {
    wrapped: [store, array, subscription].map(isReactive),
    angles: [await store.get("arm:left.angle"), await plain.arm({ id: "left" }).angle.read()],
    array: ((await loose.get("loose.array")) as NDArray).toArray(),
    mirror,
    shown: document.querySelector("#app")?.textContent,
  };
}
