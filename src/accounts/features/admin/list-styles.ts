export const listStyles = `
.latchkey .lk-admin-search { grid-template-columns: minmax(0, 1fr) 10rem 10rem auto; margin-top: 0; }
.latchkey .lk-admin-search:has(.lk-invalid) { align-items: start; }
.lk-admin-search:has(.lk-invalid) > .lk-button { margin-top: 1.65rem; }
.lk-admin-counts { display: grid; gap: .75rem; grid-template-columns: repeat(4, 1fr); margin: 1rem 0 0; padding: 0; list-style: none; }
.latchkey .lk-admin-counts a {
  display: block; height: 100%; padding: .75rem 1rem; border: 1px solid var(--lk-line); border-radius: .625rem;
  color: var(--lk-muted); font-size: .875rem; text-decoration: none;
}
.latchkey .lk-admin-counts a:hover { border-color: var(--lk-edge); }
.latchkey .lk-admin-counts a[aria-current] { border-color: var(--lk-accent); box-shadow: 0 0 0 1px var(--lk-accent); }
.lk-admin-counts strong { display: block; color: var(--lk-text); font-size: 1.5rem; font-weight: 650; line-height: 1.3; }
.latchkey section.lk-admin-list { margin-top: 1.25rem; padding-top: 0; border-top: 0; }
.lk-admin-heading { display: flex; flex-wrap: wrap; gap: 0 1rem; align-items: baseline; margin-bottom: .25rem; }
.latchkey .lk-admin-heading > * { margin: 0; }
.lk-admin-heading > :not(h2) { font-size: .875rem; }
.lk-admin-note { margin: .5rem 0; padding: .5rem .75rem; border: 1px solid var(--lk-edge); border-radius: .5rem; font-size: .875rem; }
.latchkey .lk-admin-list .lk-links { margin-top: .5rem; }
.latchkey .lk-admin-list .lk-links > a { padding-block: .7rem; }
.latchkey .lk-admin-list .lk-links > a[rel=next] { margin-inline-start: auto; }
@container (max-width: 46rem) {
  .latchkey .lk-admin-search { display: flex; flex-wrap: wrap; gap: .5rem; }
  .lk-admin-search > .lk-field { flex: 1 1 45%; order: 1; min-width: 0; }
  .lk-admin-search > .lk-field:first-child { flex-basis: 55%; order: 0; }
  .latchkey .lk-admin-search > .lk-button { flex: none; width: auto; }
  .lk-admin-counts { gap: .5rem; grid-template-columns: 1fr 1fr; margin-top: .75rem; }
  .lk-admin-counts.lk-admin-filtered { display: none; }
  .latchkey .lk-admin-counts a { display: flex; flex-wrap: wrap; gap: 0 .25rem; align-items: center; justify-content: space-between; min-height: 2.25rem; padding: .25rem .5rem; font-size: .8125rem; }
  .lk-admin-counts strong { font-size: inherit; }
  .latchkey section.lk-admin-list { margin-top: .75rem; }
}
`;
