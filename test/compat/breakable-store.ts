/** The store, with `broken`: the names of the methods that fail from now on. */
export function breakable(store) {
  store.broken = [];
  for (const method of ['load', 'create', 'update', 'delete']) {
    const work = store[method].bind(store);
    store[method] = (...given) => (store.broken.includes(method) ? Promise.reject(new Error('down')) : work(...given));
  }
  return store;
}
