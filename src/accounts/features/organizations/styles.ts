export const styles = `
.lk-organization-tabs { display: flex; flex-wrap: wrap; gap: 0 1.5rem; margin: -.25rem 0 1.5rem; border-bottom: 1px solid var(--lk-line); }
.latchkey .lk-organization-tabs a { display: flex; align-items: center; min-width: 2.75rem; min-height: 2.75rem; color: var(--lk-muted); font-size: .925rem; font-weight: 500; text-decoration: none; }
.latchkey .lk-organization-tabs a:is(:hover, [aria-current]) { color: var(--lk-text); }
.lk-organization-tabs a[aria-current] { box-shadow: inset 0 -2px 0 var(--lk-accent); }
.latchkey .lk-organization-tabs + section { margin-top: 0; padding-top: 0; border-top: 0; }
.lk-organization-search { display: flex; flex-wrap: wrap; gap: .75rem; align-items: end; margin-bottom: 1rem; }
.lk-organization-search .lk-field { flex: 1 1 12rem; min-width: 0; }
.lk-switcher { position: relative; display: inline-block; max-width: 100%; }
.lk-switcher > summary { max-width: 16rem; padding: .6rem .25rem; overflow: hidden; font-weight: 600; text-overflow: ellipsis; white-space: nowrap; cursor: pointer; }
.lk-switcher-menu {
  position: absolute; z-index: 10; display: grid; width: max-content; min-width: 12rem; max-width: min(20rem, 80vw); padding: .35rem;
  border: 1px solid var(--lk-line); border-radius: .5rem; background: var(--lk-card); box-shadow: 0 .5rem 1.5rem #0002;
}
.latchkey .lk-switcher-menu :is(a, button) {
  display: block; box-sizing: border-box; width: 100%; padding: .6rem .75rem; border: 0; border-radius: .35rem; background: none; color: var(--lk-text);
  font: inherit; text-align: start; text-decoration: none; overflow-wrap: anywhere; cursor: pointer;
}
.latchkey .lk-switcher-menu :is(a, button):hover { background: var(--lk-page); }
.latchkey .lk-switcher-menu a { color: var(--lk-muted); font-size: .875rem; }
`;
