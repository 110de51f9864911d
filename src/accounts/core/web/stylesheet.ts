import { accentColors, DEFAULT_ACCENT, INKS, SURFACES } from './colors.js';

const light = { ...SURFACES.light, ...INKS.light };
const dark = { ...SURFACES.dark, ...INKS.dark };

const UNSEEN =
  'position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); white-space: nowrap;';

/** Shapes to cut out of a box of 18 pixels. An image in a `data:` URL would need a wider Content-Security-Policy. */
const disc = (hole: string): string => `clip-path: path(evenodd, 'M9 0a9 9 0 1 0 0 18A9 9 0 0 0 9 0z${hole}');`;
const INFO = disc('M8 4h2v2H8zM8 7.5h2V14H8z');
const TICK = disc('M4.2 9.4 5.6 8l2 2 4.8-4.8 1.4 1.4-6.2 6.2z');
const ALERT = disc('M8 4h2v6.5H8zM8 12h2v2H8z');

const BASICS = `
.latchkey {
  --lk-page: ${light.page}; --lk-card: ${light.card}; --lk-input: #fff; --lk-text: ${light.text}; --lk-muted: ${light.muted};
  --lk-line: ${light.line}; --lk-edge: #8b91a1; --lk-accent: ${DEFAULT_ACCENT}; --lk-on-accent: #fff;
  --lk-good: #14613a; --lk-good-back: #e3f5ea; --lk-bad: #ad2020; --lk-bad-back: #fdecec;
  --lk-wait: #714b00; --lk-wait-back: #fdf1d3;
  color: var(--lk-text); font: 1rem/1.5 system-ui, -apple-system, 'Segoe UI', Roboto, sans-serif;
}
@media (prefers-color-scheme: dark) {
  .latchkey {
    --lk-page: ${dark.page}; --lk-card: ${dark.card}; --lk-input: #13151b; --lk-text: ${dark.text}; --lk-muted: ${dark.muted};
    --lk-line: ${dark.line}; --lk-edge: #687084; --lk-accent: #9db1ff; --lk-on-accent: #10142a;
    --lk-good: #8fdfb0; --lk-good-back: #173325; --lk-bad: #ffa3a3; --lk-bad-back: #3d1c20;
    --lk-wait: #f2cf7e; --lk-wait-back: #382d12;
  }
}
.latchkey, .latchkey * { box-sizing: border-box; }
.latchkey a { color: var(--lk-accent); text-underline-offset: .15em; }
.latchkey :focus-visible { outline: 2px solid var(--lk-accent); outline-offset: 2px; }
.latchkey h1 { margin: 0 0 1.25rem; font-size: 1.375rem; font-weight: 650; line-height: 1.25; letter-spacing: -.015em; }
.latchkey h2 { margin: 0 0 .5rem; font-size: 1rem; font-weight: 600; }
.latchkey small { color: var(--lk-muted); font-size: .85rem; font-weight: 400; }
.latchkey time { white-space: nowrap; }
.latchkey section { margin-top: 1.5rem; padding-top: 1.5rem; border-top: 1px solid var(--lk-line); }
.latchkey summary { cursor: pointer; font-weight: 600; }
.latchkey details[open] summary { margin-bottom: .5rem; }
.latchkey [hidden] { display: none !important; }
.lk-unseen { ${UNSEEN} }
`;

const FRAME = `
.lk-page { min-height: 100vh; margin: 0; background: var(--lk-page); }
.lk-page main { padding: clamp(1rem, 4vw, 2.5rem) 1rem 3rem; }
.lk-header {
  display: flex; flex-wrap: wrap; gap: 0 1rem; align-items: center; justify-content: space-between;
  min-height: 3.75rem; padding: .5rem max(1rem, 50% - 31rem); border-bottom: 1px solid var(--lk-line);
  background: var(--lk-card);
}
.lk-header .lk-site { color: inherit; font-size: 1.1rem; font-weight: 700; text-decoration: none; overflow-wrap: anywhere; }
.lk-header .lk-site:has(~ nav) { flex: 1 1 5rem; max-width: max-content; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.lk-logo { display: block; max-width: 12rem; height: 2rem; object-fit: contain; }
.lk-site:has(~ nav) > .lk-logo { max-width: min(12rem, 100%); }
.lk-header nav { display: flex; flex-wrap: wrap; gap: 0 1.1rem; align-items: center; margin-inline-start: auto; font-size: .925rem; }
.lk-header nav a { padding: .4rem 0; color: var(--lk-muted); font-weight: 500; text-decoration: none; }
.lk-header nav a:is(:hover, [aria-current]) { color: var(--lk-text); }
.lk-header:where(:not(:has(nav))) { justify-content: center; padding-block: clamp(1.5rem, 8vh, 5rem) 0; border: 0; background: none; text-align: center; }
.lk-header:not(:has(nav)) .lk-logo { height: 2.5rem; }
.lk-header:not(:has(nav)) + main { padding-top: 1.5rem; }

.lk-card, .lk-prompt {
  border: 1px solid var(--lk-line); border-radius: .875rem; background: var(--lk-card); overflow-wrap: anywhere;
}
.lk-card {
  max-width: 27rem; margin: 0 auto; padding: clamp(1.25rem, 5vw, 2rem);
  box-shadow: 0 1px 2px #0000000a, 0 8px 24px -8px #00000014;
}
.lk-medium { max-width: 38rem; }
.lk-wide { max-width: 62rem; }
.lk-prompt { max-width: 24rem; padding: 1.25rem; }
.lk-signed-in { display: flex; gap: 1rem; align-items: center; justify-content: space-between; padding: .6rem 1rem; }
.lk-signed-in p { min-width: 0; max-width: 24rem; margin: 0; }
.lk-signed-in p a { display: inline-block; max-width: 100%; overflow: hidden; text-overflow: ellipsis; vertical-align: bottom; white-space: nowrap; }
.lk-signed-in .lk-form { flex: none; }
.latchkey.lk-banner {
  display: flex; flex-wrap: wrap; gap: .5rem 1rem; align-items: center; justify-content: space-between;
  max-width: 62rem; margin: 0 auto 1.25rem; padding: .6rem 1rem; border-radius: .625rem;
  background: var(--lk-wait-back); color: var(--lk-wait); overflow-wrap: anywhere;
}
.lk-banner p { margin: 0; font-weight: 500; }
.latchkey.lk-banner :is(a, .lk-button) { border-color: currentColor; background: none; color: inherit; }

/* An app's layout may give the area any width, so the area looks at its own and not at the screen's. */
.lk-area { container-type: inline-size; contain-intrinsic-inline-size: min(27rem, 75vw); width: 100%; max-width: 62rem; margin: 0 auto; }
.lk-columns { display: grid; gap: 1rem 2rem; grid-template-columns: minmax(0, 1fr); align-items: start; }
.lk-area .lk-card { width: 100%; max-width: none; }
.lk-area-account .lk-form { max-width: 27rem; }
.lk-area-account .lk-form:has(.lk-row) { max-width: none; }
.lk-area-account .lk-field { max-width: 27rem; }
.lk-tabs { display: flex; gap: .25rem; overflow-x: auto; scrollbar-width: thin; }
.latchkey .lk-tabs a {
  flex: none; padding: .45rem .75rem; border-radius: .5rem; color: var(--lk-muted); font-size: .925rem; font-weight: 500;
  text-decoration: none; box-shadow: none; outline-offset: -2px;
}
.latchkey .lk-tabs a:hover { color: var(--lk-text); }
.latchkey .lk-tabs a[aria-current] {
  background: var(--lk-card); color: var(--lk-accent); box-shadow: inset 0 0 0 1px var(--lk-line); font-weight: 600;
  scroll-initial-target: nearest; scroll-snap-align: center;
}
@container (width < 46rem) {
  /* The first two layers scroll with the tabs, and cover the shadow of an edge that has nothing beyond it. */
  .lk-tabs {
    gap: 0; border: 1px solid var(--lk-line); border-radius: .75rem;
    background:
      linear-gradient(to right, var(--lk-card) 50%, transparent) left / 3rem 100% no-repeat local,
      linear-gradient(to left, var(--lk-card) 50%, transparent) right / 3rem 100% no-repeat local,
      linear-gradient(to right, #80808059, transparent) left / 1.25rem 100% no-repeat,
      linear-gradient(to left, #80808059, transparent) right / 1.25rem 100% no-repeat var(--lk-card);
  }
  .latchkey .lk-tabs a { padding: .65rem .9rem; border-radius: 0; }
  .latchkey .lk-tabs a[aria-current] { box-shadow: inset 0 -2px 0 var(--lk-accent); }
  /* A browser that cannot start with the current tab in view holds it at the edge, above the others. */
  @supports not (scroll-initial-target: nearest) {
    .lk-tabs a[aria-current] { position: sticky; inset-inline: 0; filter: drop-shadow(0 0 .4rem #80808059); }
  }
}
@container (min-width: 46rem) {
  .lk-area-account .lk-columns { grid-template-columns: 12rem minmax(0, 1fr); }
  .lk-area-account .lk-tabs { flex-direction: column; }
}
`;

const FORMS = `
.lk-form { display: grid; gap: 1rem; grid-template-columns: minmax(0, 1fr); margin: 0; }
.lk-field { display: grid; gap: .35rem 0; grid-template-columns: minmax(0, 1fr); }
.latchkey fieldset { min-width: 0; margin: 0; padding: 0; border: 0; }
.latchkey legend, .lk-field label { padding: 0; font-size: .875rem; font-weight: 600; }
.latchkey :is(input[type=text], input[type=password], input[type=search], input[type=url], input[type=number], input[type=date], input[type=datetime-local], select) {
  width: 100%; min-width: 0; height: 2.625rem; padding: 0 .75rem; border: 1px solid var(--lk-edge);
  border-radius: .5rem; background: var(--lk-input); color: inherit; font: inherit; outline-offset: -1px;
}
.lk-field > textarea {
  width: 100%; padding: .55rem .7rem; border: 1px solid var(--lk-edge); border-radius: .5rem; resize: vertical;
  background: var(--lk-input); color: inherit; font: .875rem/1.5 ui-monospace, Menlo, Consolas, monospace; outline-offset: -1px;
}
.latchkey input::placeholder { color: var(--lk-muted); }
.latchkey :is(input, select, textarea)[aria-invalid] { border-color: var(--lk-bad); outline-color: var(--lk-bad); }
.latchkey :is(input[type=checkbox], input[type=radio]) {
  flex: none; width: 1.1rem; height: 1.1rem; margin: 0; accent-color: var(--lk-accent);
}
.lk-hint, .lk-invalid { margin: 0; color: var(--lk-muted); font-size: .85rem; }
.lk-invalid { color: var(--lk-bad); font-weight: 500; }
.lk-check { display: flex; gap: .6rem; align-items: center; font-size: .925rem; }
.lk-field .lk-check { font-size: .925rem; font-weight: 400; }

/* The link beside a password's label and the button that shows it come after the input, for the keyboard's sake. */
.lk-field:has(> [data-lk-reveal]) { grid-template-columns: auto auto; }
.lk-field > [data-lk-reveal], .lk-reveal { grid-area: 2 / 1 / auto / 3; }
.lk-field > [data-lk-reveal] ~ p { grid-column: 1 / 3; }
.latchkey .lk-field > input:has(+ .lk-reveal) { padding-inline-end: 2.75rem; }
.lk-field > input:has(+ .lk-reveal)::-ms-reveal { display: none; }
.lk-field > a { grid-area: 1 / 2; justify-self: end; font-size: .85rem; text-align: end; }
.lk-reveal {
  position: relative; display: grid; place-items: center; justify-self: end; width: 2.625rem; padding: 0; border: 0;
  border-radius: .5rem; background: none; color: var(--lk-muted); cursor: pointer;
}
.lk-reveal:hover { color: var(--lk-text); }
.lk-reveal[aria-pressed=false] .lk-slash { display: none; }

.lk-button {
  min-height: 2.625rem; padding: .3rem 1rem; border: 1px solid color-mix(in srgb, var(--lk-edge) 55%, var(--lk-card));
  border-radius: .5rem; background: none; color: inherit; font: inherit; font-size: .925rem; font-weight: 600;
  line-height: 1.25; text-align: center; cursor: pointer; max-width: 100%; overflow-wrap: break-word;
}
.lk-button:hover { background: var(--lk-page); }
.latchkey a.lk-button { display: inline-flex; align-items: center; justify-content: center; color: inherit; text-decoration: none; }
.lk-primary, .lk-primary:hover { border-color: transparent; background: var(--lk-button, var(--lk-accent)); }
.lk-primary, .latchkey a.lk-primary { color: var(--lk-on-button, var(--lk-on-accent)); }
.lk-primary:hover { box-shadow: 0 0 0 3px color-mix(in srgb, var(--lk-button, var(--lk-accent)) 30%, transparent); }
.lk-danger, .latchkey a.lk-danger { border-color: color-mix(in srgb, var(--lk-bad) 50%, var(--lk-card)); color: var(--lk-bad); }
.lk-danger:hover { background: var(--lk-bad-back); }
.latchkey .lk-button:is(:disabled, [aria-disabled=true]) {
  border-color: var(--lk-line); background: var(--lk-page); color: var(--lk-edge); box-shadow: none; cursor: not-allowed;
}
.latchkey :is(input, select):disabled { opacity: .6; cursor: not-allowed; }
.lk-area .lk-form .lk-button { justify-self: start; }
.lk-inline { display: flex; gap: .5rem; max-width: 100%; margin: 0; }
.lk-small, :is(.lk-inline, .lk-signed-in, .lk-setting) .lk-button { min-height: 2.25rem; padding: .2rem .8rem; font-size: .875rem; }
.lk-inline > .lk-button { flex: none; }
.latchkey .lk-inline input[type=text] { height: 2.25rem; }
.lk-buttons { display: flex; flex-wrap: wrap; gap: .5rem; max-width: 100%; }
`;

const LOGIN = `
.lk-or { display: flex; gap: .75rem; align-items: center; margin: 1.1rem 0; color: var(--lk-muted); font-size: .85rem; }
.lk-or::before, .lk-or::after { content: ''; flex: 1; border-top: 1px solid var(--lk-line); }
.lk-or:has(+ .lk-ways):not(:has(+ .lk-ways > :not(script, [hidden]))) { display: none; }
.lk-ways { display: flex; flex-wrap: wrap; gap: .5rem; }
.lk-ways > * { flex: 1 1 auto; min-width: 0; }
.lk-ways .lk-button { padding-inline: .6rem; font-size: .875rem; font-weight: 500; }
.lk-alternative { margin-top: 1rem; }
.lk-alternative summary { color: var(--lk-accent); font-size: .875rem; font-weight: 500; }
.lk-secret {
  margin: 0 0 1rem; padding: .7rem .5rem; border-radius: .5rem; background: var(--lk-page); list-style: none;
  font: .95rem/1.8 ui-monospace, Menlo, Consolas, monospace; text-align: center; user-select: all;
}
.latchkey .lk-copy { display: block; min-height: 2.25rem; margin: -.5rem auto 1rem; }
.lk-copy + .lk-buttons { justify-content: center; }
`;

/** The question of `askFirst()` stands anywhere, so it takes nothing from the row or the cell around it. */
const QUESTION = `
.latchkey .lk-ask {
  width: min(26rem, 100vw - 2rem); max-height: calc(100dvh - 2rem); margin: auto; padding: 1.5rem;
  border: 1px solid var(--lk-line); border-radius: .875rem; background: var(--lk-card); box-shadow: 0 16px 48px -12px #0006;
  color: var(--lk-text); font-size: .925rem; font-weight: 400; text-align: start; white-space: normal; overflow-wrap: anywhere;
  pointer-events: auto;
}
.lk-ask::backdrop { background: #0009; }
/* A click beside the question closes it, and must not press what lies there. */
.latchkey:has(.lk-ask:popover-open) { pointer-events: none; }
.latchkey .lk-ask > p { margin: 0; color: var(--lk-muted); font-size: inherit; }
.latchkey .lk-ask > .lk-question { margin-bottom: .5rem; color: inherit; font-size: 1.1rem; font-weight: 600; line-height: 1.3; }
.latchkey .lk-ask > .lk-answers { display: flex; flex-wrap: wrap; gap: .5rem; max-width: none; margin: 1.25rem 0 0; }
.latchkey .lk-ask .lk-button { flex: 1 1 auto; min-height: 2.75rem; padding: .3rem 1rem; font-size: inherit; }
.latchkey .lk-ask .lk-danger { border-color: transparent; background: var(--lk-bad); color: var(--lk-card); }
`;

const CONTENT = `
.lk-intro { margin: 0 0 1rem; color: var(--lk-muted); font-size: .925rem; }
.lk-intro:last-child { margin-bottom: 0; }
h1 + .lk-intro { margin: -.75rem 0 1.25rem; }
.lk-message { position: relative; margin: 0 0 1rem; padding: .7rem .9rem; padding-inline-start: 2.6rem; border-radius: .5rem; font-size: .925rem; }
.lk-message::before {
  content: ''; position: absolute; inset-inline-start: .9rem; top: calc(1.4rem - 9px); width: 18px; height: 18px;
  background: currentColor; ${ALERT}
}
.lk-message.lk-notice::before { ${TICK} }
.lk-message.lk-neutral { background: var(--lk-page); color: var(--lk-text); box-shadow: inset 0 0 0 1px var(--lk-line); }
.lk-message.lk-neutral::before { ${INFO} }
.lk-empty { margin: 0; padding: 2rem 1rem; border-radius: .5rem; background: var(--lk-page); color: var(--lk-muted); text-align: center; }
.lk-links { display: flex; flex-wrap: wrap; gap: .5rem 1.5rem; justify-content: space-between; margin: 1.25rem 0 0; font-size: .875rem; }
.lk-links:not(:has(a)) { display: none; }
.lk-links > a:only-child { margin-inline: auto; }
:is(.lk-area, .lk-medium, .lk-wide) .lk-links > a:only-child { margin-inline: 0; }
.lk-links a, .lk-field > a { font-weight: 500; text-decoration: none; }
.lk-links a:hover, .lk-field > a:hover { text-decoration: underline; }

.lk-identity { display: flex; gap: 1rem; align-items: center; }
.lk-avatar {
  display: grid; flex: none; place-items: center; width: 3.25rem; height: 3.25rem; border-radius: 50%;
  background: var(--lk-button, var(--lk-accent)); color: var(--lk-on-button, var(--lk-on-accent)); font-size: 1.3rem; font-weight: 600;
}
.lk-setting { display: flex; flex-wrap: wrap; gap: .75rem 1.5rem; align-items: center; }
.lk-setting > .lk-what > :is(h2, p) { margin: 0; }
.lk-setting > .lk-what > p { margin-top: .15rem; color: var(--lk-muted); font-size: .925rem; }
.lk-facts { display: grid; gap: .9rem 2rem; grid-template-columns: repeat(auto-fit, minmax(min(13rem, 100%), 1fr)); margin: 0; }
.lk-facts dt { color: var(--lk-muted); font-size: .85rem; }
.lk-facts dd { margin: 0; font-weight: 500; }
.lk-list { margin: 0; padding: 0; list-style: none; }
.lk-row { display: flex; gap: .6rem .9rem; align-items: center; padding: .75rem 0; }
.lk-row + .lk-row { border-top: 1px solid var(--lk-line); }
.lk-row strong { font-size: .95rem; font-weight: 600; }
label.lk-row { cursor: pointer; }
li.lk-row { flex-wrap: wrap; }
li.lk-row:last-child, div.lk-row:has(+ section) { padding-bottom: 0; }
.lk-row > .lk-alternative { flex-basis: 100%; margin-top: -.5rem; }
.lk-row > .lk-alternative form { max-width: 27rem; }
.lk-what { flex: 1 1 16rem; min-width: 0; }
.lk-row > .lk-what { flex-basis: 8rem; }
.lk-what small { display: block; }
.lk-actions { display: flex; flex: 0 1 30rem; flex-wrap: wrap; gap: .5rem; justify-content: end; }
.lk-roles { flex: 1 1 16rem; max-width: 18rem; margin-inline-end: auto; }
.lk-search { display: grid; gap: .75rem; grid-template-columns: 1fr 11rem auto; align-items: end; margin: .75rem 0; }
.lk-badge {
  margin-inline-start: .25rem; padding: .1rem .55rem; border-radius: 1rem; background: var(--lk-line);
  font-size: .75rem; font-weight: 600; white-space: nowrap; vertical-align: .08em;
}
.lk-notice, .lk-active { background: var(--lk-good-back); color: var(--lk-good); }
.lk-error, .lk-suspended { background: var(--lk-bad-back); color: var(--lk-bad); }
.lk-pending { background: var(--lk-wait-back); color: var(--lk-wait); }
@media (max-width: 54rem) { .lk-actions { flex-basis: 100%; justify-content: start; } .lk-roles { margin: 0; } }
@media (max-width: 36rem) {
  .lk-search { grid-template-columns: 1fr auto; }
  .lk-search > :first-child { grid-column: 1 / -1; }
  .lk-roles { flex-basis: 100%; max-width: none; }
}
`;

const TABLES = `
.lk-table { width: 100%; border-collapse: collapse; font-size: .9rem; }
.lk-table :is(th, td) { padding: .7rem .6rem; text-align: start; }
.lk-table tr > :first-child { padding-inline-start: 0; }
.lk-table tr > :last-child { padding-inline-end: 0; }
.lk-table thead th { position: relative; padding-block: .4rem; color: var(--lk-muted); font-size: .8rem; font-weight: 600; overflow-wrap: normal; }
.lk-table tbody tr { border-top: 1px solid var(--lk-line); }
.lk-table tbody th { font-weight: 600; }
form + .lk-table { margin-top: 1rem; }
.lk-table small { display: block; }
.lk-table .lk-badge:first-child { margin-inline-start: 0; }
.lk-table .lk-end { text-align: end; }
.lk-end > :is(.lk-inline, .lk-buttons) { justify-content: end; }
@container (min-width: 56rem) {
  .lk-table td[data-label] { min-width: 7.5rem; }
  .lk-table tbody th { min-width: 11rem; }
  .lk-end { white-space: nowrap; }
}
@container (max-width: 42rem) {
  .lk-table thead { ${UNSEEN} }
  .lk-table, .lk-table tbody, .lk-table tbody :is(tr, th, td) { display: block; }
  .lk-table tbody tr { padding: .7rem 0; }
  .lk-table tbody :is(th, td) { padding: .1rem 0; }
  .lk-table tbody td[data-label] { padding-inline-start: 38%; }
  .lk-table td[data-label]::before {
    content: attr(data-label); float: inline-start; width: 58%; margin-inline-start: -61.3%; color: var(--lk-muted);
  }
  .lk-table td[data-label]::after { content: ''; display: block; clear: both; }
  .lk-table tbody td:empty { display: none; }
  .lk-table tbody .lk-end { padding-top: .4rem; text-align: start; }
  .lk-end > :is(.lk-inline, .lk-buttons) { justify-content: start; }
}
`;

/** A finger needs 44 pixels. These rules outweigh the smaller sizes above, and those of features. */
const TOUCH = `
@media (pointer: coarse), (max-width: 44rem) {
  .latchkey :is(a, button).lk-button, .latchkey .lk-reveal { min-height: 2.75rem; }
  .latchkey .lk-reveal { width: 2.75rem; }
  .latchkey :is(input:not([type=checkbox], [type=radio]), select), .latchkey label:has(> input) { min-height: 2.75rem; }
  .latchkey summary { padding-block: calc((2.75rem - 1lh) / 2); }
  .latchkey details[open] summary { margin-bottom: 0; }
  .lk-site, .latchkey.lk-card li > a { align-content: center; min-width: 2.75rem; min-height: 2.75rem; }
  .lk-header nav > a, .lk-tabs a, .lk-links a { display: flex; align-items: center; min-width: 2.75rem; min-height: 2.75rem; }
  .lk-links { row-gap: 0; margin-block: .6rem -.4rem; }
  .lk-form > .lk-check { margin-block: -.5rem; padding-block: .5rem; }
  /* These grow without moving the text around them. */
  .lk-field > a { min-width: 2.75rem; margin-block: calc(1lh - 2.4rem) -.35rem; padding-block: calc(2.4rem - 1lh) .35rem; }
  .lk-signed-in p a, :is(.lk-table, .lk-what, .lk-facts) a:not(.lk-button) {
    display: inline-block; position: relative; min-width: 2.75rem;
    margin-block: calc((1lh - 2.75rem) / 2); padding-block: calc((2.75rem - 1lh) / 2);
  }
  .lk-table tbody td[data-label]:has(a) { padding-block: calc((2.75rem - 1lh) / 2); }
}
`;

/** Every rule is under `.latchkey` or an `lk-` class, so an app's own pages can link it for `loginPrompt()`. */
export const STYLESHEET = BASICS + FRAME + FORMS + LOGIN + QUESTION + CONTENT + TABLES + TOUCH;

export function accentStyles(color: string): string {
  const rule = (scheme: 'light' | 'dark'): string => {
    const { accent, onAccent, button, onButton } = accentColors(color, scheme);
    return `.latchkey { --lk-accent: ${accent}; --lk-on-accent: ${onAccent}; --lk-button: ${button}; --lk-on-button: ${onButton}; }`;
  };
  return `${rule('light')}\n@media (prefers-color-scheme: dark) { ${rule('dark')} }\n`;
}
