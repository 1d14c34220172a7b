/** The longest time that the chart shows. */
export const KEPT_MS = 600_000;
/** Of the values that come within this time, it keeps the least, the greatest and the last. */
const SLOT_MS = 50;

/** The recent values of one number. Its size is bounded, however fast they come. NaN starts a gap. */
export class Trace {
  #times: number[] = [];
  #values: number[] = [];

  get latest(): number {
    return this.#values.at(-1) ?? NaN;
  }

  add(time: number, value: number): void {
    if (Object.is(value, this.latest)) return;
    const [times, values] = [this.#times, this.#values];
    times.push(time);
    values.push(value);
    const first = times.length - 4;
    if (Math.floor((times[first] ?? -Infinity) / SLOT_MS) === Math.floor(time / SLOT_MS)) {
      const earlier = values.slice(first, -1);
      const middle = earlier.toSorted((a, b) => a - b)[1];
      const spare = first + Math.max(earlier.indexOf(middle as number), 0);
      times.splice(spare, 1);
      values.splice(spare, 1);
    }
    // The last one from before the start still gives the value there.
    if ((times[100] ?? Infinity) < time - KEPT_MS) {
      times.splice(0, 100);
      values.splice(0, 100);
    }
  }

  copy(): Trace {
    const copy = new Trace();
    copy.#times = [...this.#times];
    copy.#values = [...this.#values];
    return copy;
  }

  /** Two values for each of `columns` equal steps of time: its extremes in their order, or else the value that held. */
  sample(from: number, stepMs: number, columns: number): (number | null)[] {
    const [times, values] = [this.#times, this.#values];
    const samples: (number | null)[] = [];
    let next = times.findLastIndex((time) => time < from) + 1;
    for (let column = 1; column <= columns; column++) {
      let [least, greatest] = [next - 1, next - 1];
      for (const first = next; (times[next] ?? Infinity) < from + column * stepMs; next++) {
        if (next === first || !((values[least] as number) <= (values[next] as number))) least = next;
        if (next === first || !((values[greatest] as number) >= (values[next] as number))) greatest = next;
      }
      for (const at of [Math.min(least, greatest), Math.max(least, greatest)])
        samples.push(Number.isFinite(values[at]) ? (values[at] as number) : null);
    }
    return samples;
  }
}
