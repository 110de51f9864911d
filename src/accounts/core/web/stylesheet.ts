/** Every rule is under `.latchkey` or an `lk-` class, so an app's own pages can link it for `loginPrompt()`. */
export const STYLESHEET = `
.latchkey {
  --lk-page: #f3f4f8; --lk-card: #fff; --lk-input: #fff; --lk-text: #1b1f2b; --lk-muted: #575e70;
  --lk-line: #dfe2ea; --lk-edge: #838a9c; --lk-accent: #3451c6; --lk-on-accent: #fff;
  --lk-good: #14613a; --lk-good-back: #e3f5ea; --lk-bad: #ad2020; --lk-bad-back: #fdecec;
  --lk-wait: #714b00; --lk-wait-back: #fdf1d3;
  color: var(--lk-text); font: 1rem/1.5 system-ui, -apple-system, 'Segoe UI', Roboto, sans-serif;
}
@media (prefers-color-scheme: dark) {
  .latchkey {
    --lk-page: #12141b; --lk-card: #1c1f29; --lk-input: #14161e; --lk-text: #e9ebf2; --lk-muted: #a5abbd;
    --lk-line: #303545; --lk-edge: #6c7489; --lk-accent: #9db1ff; --lk-on-accent: #10142a;
    --lk-good: #8fdfb0; --lk-good-back: #173325; --lk-bad: #ffa3a3; --lk-bad-back: #3d1c20;
    --lk-wait: #f2cf7e; --lk-wait-back: #382d12;
  }
}
.latchkey, .latchkey * { box-sizing: border-box; }
.latchkey a { color: var(--lk-accent); text-underline-offset: .15em; }
.latchkey :focus-visible { outline: 2px solid var(--lk-accent); outline-offset: 2px; }
.latchkey h1 { margin: 0 0 1rem; font-size: 1.5rem; line-height: 1.25; letter-spacing: -.01em; }
.latchkey h2 { margin: 0 0 .5rem; font-size: 1.1rem; }
.latchkey section { margin-top: 1.5rem; padding-top: 1.5rem; border-top: 1px solid var(--lk-line); }
.latchkey summary { cursor: pointer; font-weight: 600; }
.latchkey details[open] summary { margin-bottom: .5rem; }
.latchkey fieldset { min-width: 0; margin: 0; padding: 0; border: 0; }
.latchkey legend, .lk-field label { padding: 0; font-size: .925rem; font-weight: 600; }
.latchkey :is(input[type=text], input[type=password], input[type=search], input[type=url], input[type=number], input[type=date], select) {
  width: 100%; min-width: 0; height: 2.75rem; padding: 0 .75rem; border: 1px solid var(--lk-edge);
  border-radius: .5rem; background: var(--lk-input); color: inherit; font: inherit;
}
.latchkey input::placeholder { color: var(--lk-muted); }
.latchkey input[aria-invalid] { border-color: var(--lk-bad); outline-color: var(--lk-bad); }
.latchkey :is(input[type=checkbox], input[type=radio]) {
  flex: none; width: 1.15rem; height: 1.15rem; margin: 0; accent-color: var(--lk-accent);
}

.lk-page { min-height: 100vh; margin: 0; background: var(--lk-page); }
.lk-page main { padding: clamp(1rem, 6vh, 3.5rem) 1rem 3rem; }
.lk-header {
  display: flex; flex-wrap: wrap; gap: .25rem 1.5rem; align-items: center; justify-content: space-between;
  min-height: 3.75rem; padding: .5rem max(1rem, 50% - 31rem); border-bottom: 1px solid var(--lk-line);
  background: var(--lk-card);
}
.lk-header .lk-site { color: inherit; font-size: 1.1rem; font-weight: 700; text-decoration: none; }
.lk-header nav { display: flex; flex-wrap: wrap; gap: 1.1rem; align-items: center; }
.lk-header nav a { padding: .4rem 0; color: var(--lk-muted); font-weight: 500; text-decoration: none; }
.lk-header nav a:is(:hover, [aria-current]) { color: var(--lk-text); box-shadow: 0 2px var(--lk-accent); }

.lk-card, .lk-prompt {
  border: 1px solid var(--lk-line); border-radius: .875rem; background: var(--lk-card); overflow-wrap: anywhere;
}
.lk-card { max-width: 27rem; margin: 0 auto; padding: clamp(1.25rem, 5vw, 2rem); box-shadow: 0 2px 12px #0000000d; }
.lk-medium { max-width: 38rem; }
.lk-wide { max-width: 62rem; }
.lk-prompt { max-width: 24rem; padding: 1.25rem; }
.lk-signed-in { display: flex; gap: 1rem; align-items: center; justify-content: space-between; padding: .6rem 1rem; }
.lk-signed-in p { margin: 0; }
.lk-intro { margin: 0 0 1rem; color: var(--lk-muted); }
.lk-message { margin: 0 0 1rem; padding: .7rem .9rem; border-radius: .5rem; }
.lk-links { display: flex; flex-wrap: wrap; gap: .5rem 1.5rem; justify-content: space-between; margin: 1.25rem 0 0; font-size: .925rem; }
.lk-links:not(:has(a)) { display: none; }

.lk-form { display: grid; gap: 1rem; margin: 0; }
.lk-field { display: grid; gap: .3rem; }
.lk-hint, .lk-invalid { margin: 0; color: var(--lk-muted); font-size: .875rem; }
.lk-invalid { color: var(--lk-bad); font-weight: 500; }
.lk-check { display: flex; gap: .6rem; align-items: center; }
.lk-button {
  min-height: 2.75rem; padding: .3rem 1.1rem; border: 1px solid var(--lk-edge); border-radius: .5rem;
  background: none; color: inherit; font: inherit; font-weight: 600; cursor: pointer; overflow-wrap: normal;
}
.lk-button:hover { background: var(--lk-page); }
.lk-primary, .lk-primary:hover { border-color: transparent; background: var(--lk-accent); color: var(--lk-on-accent); }
.lk-primary:hover { filter: brightness(1.1); }
.lk-danger { border-color: currentColor; color: var(--lk-bad); }
.lk-danger:hover { background: var(--lk-bad-back); }
.latchkey section .lk-form .lk-button { justify-self: start; }
.lk-inline { display: flex; gap: .5rem; margin: 0; }
:is(.lk-inline, .lk-signed-in) .lk-button { min-height: 2.25rem; padding: 0 .8rem; font-size: .9rem; white-space: nowrap; }
.latchkey .lk-inline input[type=text] { height: 2.25rem; }

.lk-buttons { display: flex; flex-wrap: wrap; gap: .5rem; }
.latchkey a.lk-button { display: inline-flex; align-items: center; justify-content: center; color: inherit; text-decoration: none; }
.latchkey a.lk-primary { color: var(--lk-on-accent); }
.lk-alternative { margin-top: 1rem; }
.lk-alternative summary { color: var(--lk-accent); font-size: .925rem; font-weight: 500; }
.lk-form + .lk-passkey { margin-top: 1rem; }
:is(.lk-passkey + script, .lk-no-passkey) + .lk-form { margin-top: 1rem; }
.lk-qr { max-width: 15rem; margin: 0 auto 1rem; overflow: hidden; border-radius: .5rem; }
.lk-qr svg { display: block; shape-rendering: crispEdges; }
.lk-secret {
  margin: 0 0 1rem; padding: .7rem .5rem; border-radius: .5rem; background: var(--lk-page); list-style: none;
  font: .95rem/1.8 ui-monospace, Menlo, Consolas, monospace; text-align: center; user-select: all;
}

.lk-facts { display: grid; gap: .9rem 2rem; grid-template-columns: repeat(auto-fit, minmax(13rem, 1fr)); margin: 0; }
.lk-facts dt { color: var(--lk-muted); font-size: .875rem; }
.lk-facts dd { margin: 0; font-weight: 500; }
.lk-list { margin: 0; padding: 0; list-style: none; }
.lk-row { display: flex; gap: .6rem .9rem; align-items: center; padding: .75rem 0; }
.lk-row + .lk-row { border-top: 1px solid var(--lk-line); }
label.lk-row { cursor: pointer; }
li.lk-row { flex-wrap: wrap; }
.lk-what { flex: 1 1 16rem; min-width: 0; }
.lk-what small { display: block; color: var(--lk-muted); font-size: .875rem; }
.lk-actions { display: flex; flex: 0 1 30rem; flex-wrap: wrap; gap: .5rem; justify-content: end; }
.lk-roles { flex: 1 1 16rem; max-width: 18rem; margin-inline-end: auto; }
.lk-search { display: grid; gap: .75rem; grid-template-columns: 1fr 11rem auto; align-items: end; margin: .75rem 0; }
.lk-badge {
  margin-inline-start: .25rem; padding: .1rem .55rem; border-radius: 1rem; background: var(--lk-line);
  font-size: .775rem; font-weight: 600; white-space: nowrap; vertical-align: .08em;
}
.lk-notice, .lk-active { background: var(--lk-good-back); color: var(--lk-good); }
.lk-error, .lk-suspended { background: var(--lk-bad-back); color: var(--lk-bad); }
.lk-pending { background: var(--lk-wait-back); color: var(--lk-wait); }
.lk-unseen { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); white-space: nowrap; }
.lk-banner { max-width: 62rem; margin: 0 auto 1rem; padding: .6rem 1rem; border-radius: .5rem; background: var(--lk-wait-back); color: var(--lk-wait); }
.lk-area { max-width: 62rem; margin: 0 auto; }
.lk-area .lk-card { max-width: none; }
.lk-tabs { display: flex; flex-wrap: wrap; gap: 1rem; margin-bottom: 1rem; }
.lk-table { width: 100%; border-collapse: collapse; font-size: .925rem; }
.lk-table :is(th, td) { padding: .65rem .5rem; border-bottom: 1px solid var(--lk-line); text-align: start; }
@media (max-width: 40rem) {
  .lk-table thead { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }
  .lk-table :is(tr, th, td) { display: block; }
  .lk-table td[data-label]::before { content: attr(data-label) ' '; color: var(--lk-muted); }
}
@media (max-width: 54rem) { .lk-actions { flex-basis: 100%; justify-content: start; } .lk-roles { margin: 0; } }
@media (max-width: 36rem) {
  .lk-search { grid-template-columns: 1fr auto; }
  .lk-search > :first-child { grid-column: 1 / -1; }
  .lk-roles { flex-basis: 100%; max-width: none; }
}
`;
