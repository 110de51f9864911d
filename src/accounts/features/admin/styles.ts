export const styles = `
.lk-admin-table time { color: var(--lk-muted); }
.lk-admin-person { display: flex; gap: .75rem; align-items: center; }
.lk-admin-person .lk-what { flex-basis: auto; }
.latchkey .lk-admin-person a { color: inherit; font-weight: 600; text-decoration-color: var(--lk-line); }
.latchkey .lk-admin-person a:hover { color: var(--lk-accent); text-decoration-color: currentColor; }
.lk-admin-initial {
  display: grid; flex: none; place-items: center; width: 2.25rem; height: 2.25rem; border-radius: 50%;
  background: color-mix(in srgb, var(--lk-accent) 14%, var(--lk-card)); font-weight: 600; text-transform: uppercase;
}
.lk-admin-tags { display: inline-flex; flex-wrap: wrap; gap: .25rem; }
.lk-admin-tag { padding: 0 .45rem; border: 1px solid var(--lk-line); border-radius: .375rem; font-size: .8125rem; }
.lk-admin-muted { margin: 0; color: var(--lk-muted); }
.lk-admin-buttons { display: flex; flex-wrap: wrap; gap: .5rem; }
.lk-admin-buttons .lk-button { min-height: 2.25rem; padding: .2rem .8rem; font-size: .875rem; }
.lk-admin-summary { display: flex; flex-wrap: wrap; gap: .25rem .6rem; align-items: center; margin: 0; color: var(--lk-muted); font-size: .9rem; }
.lk-admin-summary .lk-badge { margin: 0; }
h1 + .lk-admin-summary { margin-top: -.75rem; }
.lk-admin-panel { display: grid; gap: .25rem 2rem; grid-template-columns: 12rem minmax(0, 1fr); }
.lk-admin-panel .lk-row:first-child { padding-top: 0; }
.lk-admin-panel :is(.lk-list, .lk-facts) ~ .lk-admin-buttons { margin-top: 1rem; }
.lk-admin-panel .lk-row strong { font-weight: 500; }
.lk-admin-panel .lk-facts { grid-template-columns: repeat(auto-fill, minmax(min(19rem, 100%), 1fr)); }
.lk-admin-panel .lk-field { max-width: 22rem; }
.lk-admin-panel code { font: .8125rem ui-monospace, Menlo, Consolas, monospace; user-select: all; }
.lk-area-admin .lk-form:has(> [name=_shown]) { max-width: 27rem; }
.lk-admin-choices { display: flex; flex-wrap: wrap; gap: .5rem; }
legend:not(:has(.lk-unseen)) + .lk-admin-choices { margin-top: .3rem; }
.lk-admin-choices .lk-check { padding: .4rem .75rem; border: 1px solid var(--lk-line); border-radius: .5rem; cursor: pointer; }
.lk-admin-choices .lk-check:has(:checked) { border-color: var(--lk-accent); }
@media (min-width: 44.01rem) { .lk-end .lk-admin-buttons { flex-wrap: nowrap; justify-content: end; } }
@container (max-width: 46rem) {
  .lk-admin-person { margin-bottom: .25rem; }
  .lk-admin-panel { grid-template-columns: minmax(0, 1fr); }
}
`;
