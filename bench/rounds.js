export const median = (values) => {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
};

/** By count, so that V8 has compiled every stack as far, however fast it is and however many connections there are. */
const WARM_UP = { total: 10_000, seconds: 15 };

/**
 * Warms each entry up, then measures all in turn, round after round, so that a slow spell of the machine hits all alike.
 * Gives the entries with their runs and the median of each figure.
 */
export async function interleave(entries, { rounds, seconds }, load = {}) {
  const runs = entries.map(() => []);
  for (let round = 0; round <= rounds; round++) {
    const order = [...entries.keys()];
    for (const at of round % 2 ? order : order.reverse()) {
      const { stack, route, label = stack.name, visitors } = entries[at];
      const result = await stack.measure(route, {
        ...(round > 0 ? { seconds } : WARM_UP),
        visitors: visitors?.(),
        ...load,
      });
      if (round > 0) runs[at].push(result);
      const stage = round > 0 ? `round ${round}/${rounds}` : 'warm-up';
      console.error(`${stage}  ${route.padEnd(5)} ${label.padEnd(30)} ${result.rate.toFixed(0).padStart(6)}/s`);
    }
  }
  return entries.map((entry, at) => ({ ...entry, runs: runs[at], ...mediansOf(runs[at]) }));
}

export const mediansOf = (runs) =>
  Object.fromEntries(Object.keys(runs[0]).map((field) => [field, median(runs.map((run) => run[field]))]));

/** Compares within each round, as neighbours in time met the same machine. */
export const ratiosOf = (ours, theirs) => ours.runs.map(({ rate }, round) => rate / theirs.runs[round].rate);
