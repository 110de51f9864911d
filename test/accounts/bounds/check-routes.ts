import { CASES, limitsOf } from './cases.js';
import { measure } from './meter.js';
import { LARGE } from './organization-rows.js';

export const routeOf = (name) => name.split(',')[0];

/** Runs one case against its limits. A `GET` is asked for as a page and as JSON. `TEST_SHOW_BOUNDS=1` prints the counts. */
export async function checkCase(world, name) {
  const [prepare, ...allowances] = CASES[name];
  const [method, pattern] = routeOf(name).split(' ');
  // Earlier cases have added to the log.
  const isAboutLog = allowances.includes('erases') || allowances.includes('exports');
  const limits = limitsOf(allowances, { ...world.size, ...(isAboutLog && { entries: await world.countEntries() }) });
  await world.reset();
  let prepared;
  for (const accept of method === 'GET' ? ['text/html', 'application/json'] : ['application/json']) {
    // A provider's answer can be used only once.
    if (!prepared || pattern.endsWith('/callback')) prepared = await prepare(world);
    const [client, fields = {}, params = {}, status] = prepared;
    const values = { id: world.heavy.id, name: 'company', organization: LARGE.slug, ...params };
    const path = `/account/${pattern.replace(/:(\w+)/g, (_, key) => values[key])}`.replace(/\/$/, '');
    await world.settle();
    const send = async () => {
      const answer = await (method === 'GET'
        ? client.get(`${path}?${new URLSearchParams(fields)}`, { accept })
        : client.post(path, fields));
      await world.settle();
      return answer;
    };
    const onlyLive = ['endsEverySession', 'deletesOrganization', 'removesClient'].some((it) => allowances.includes(it));
    const { result, statements, rows, sent } = await measure(world.site, send, { onlyLive });
    if (status ? result.status !== status : result.status >= 400)
      throw new Error(`It was answered ${result.status}: ${result.text.slice(0, 500)}`);
    const spent = { statements, rows, bytes: result.bytes.length };
    if (process.env.TEST_SHOW_BOUNDS) console.log(world.site.database.kind, name, accept, JSON.stringify(spent));
    if (Object.keys(spent).some((key) => spent[key] > limits[key])) {
      const kinds = [...new Set(sent.map((sql) => sql.replace(/'[^']*'?|\$\d+/g, '?')))].join('\n');
      throw new Error(`It took ${JSON.stringify(spent)}, and may take ${JSON.stringify(limits)}:\n${kinds}`);
    }
  }
}
