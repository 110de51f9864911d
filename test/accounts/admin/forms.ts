const unescape = (text) =>
  text.replace(/&(lt|gt|quot|#39|amp);/g, (_, it) => ({ lt: '<', gt: '>', quot: '"', '#39': "'", amp: '&' })[it]);
const attribute = (tag, name) => unescape(new RegExp(` ${name}="([^"]*)"`).exec(tag)?.[1] ?? '');

/** Follows redirects, as a browser does. */
export async function visit(client, answer) {
  while (answer.headers.location) {
    const url = answer.headers.location;
    answer = { ...(await client.get(url, { accept: 'text/html' })), url };
  }
  return answer;
}

/** Opens a page, and gives what a browser would send with its form for `action`, and a way to send that changed. */
export async function openForm(client, page, action) {
  const shown = typeof page === 'string' ? await visit(client, { headers: { location: page } }) : page;
  const form = shown.text
    .split('<form ')
    .find((it) => attribute(it, 'action').endsWith(action))
    .split('</form>')[0];
  const fields = [...form.matchAll(/<input [^>]*>|<select .*?<\/select>/g)].flatMap(([tag]) => {
    const [name, isBox] = [attribute(tag, 'name'), attribute(tag, 'type') === 'checkbox'];
    if (isBox) return / checked/.test(tag) ? [[name, attribute(tag, 'value') || 'on']] : [];
    return [[name, attribute(/<option [^>]* selected/.exec(tag)?.[0] ?? tag, 'value')]];
  });
  const headers = { accept: 'text/html', referer: new URL(shown.url, client.url).href };
  /** Each of `typed` replaces the last field of its name, or is added. */
  async function send(typed = {}, keeps = (_name, _value) => true) {
    const sent = fields.filter(([name, value]) => keeps(name, value));
    for (const [name, value] of Object.entries(typed)) {
      const at = sent.findLastIndex(([it]) => it === name);
      sent[at < 0 ? sent.length : at] = [name, value];
    }
    return visit(client, { ...(await client.postForm(attribute(form, 'action'), sent, headers)), url: shown.url });
  }
  return { values: Object.fromEntries(fields), send };
}
