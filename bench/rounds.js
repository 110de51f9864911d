export const median = (values) => {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
};

/**
 * Warms each entry up, then measures all in turn, round after round, so that a slow spell of the machine hits all alike.
 * Gives the entries with the median of each figure.
 */
export async function interleave(entries, { rounds, seconds }, load = {}) {
  const runs = entries.map(() => []);
  for (let round = 0; round <= rounds; round++) {
    const order = [...entries.keys()];
    for (const at of round % 2 ? order : order.reverse()) {
      const { stack, route, label = stack.name } = entries[at];
      const result = await stack.measure(route, { seconds: round > 0 ? seconds : 2 * seconds, ...load });
      if (round > 0) runs[at].push(result);
      const stage = round > 0 ? `round ${round}/${rounds}` : 'warm-up';
      console.error(`${stage}  ${route.padEnd(5)} ${label.padEnd(22)} ${result.rate.toFixed(0).padStart(6)}/s`);
    }
  }
  return entries.map((entry, at) => {
    const medians = Object.keys(runs[at][0]).map((field) => [field, median(runs[at].map((run) => run[field]))]);
    return { ...entry, ...Object.fromEntries(medians) };
  });
}
