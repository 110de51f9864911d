import { sha256 } from '../../core/session-port.js';
import { CHALLENGE_LIFETIME } from './challenges.js';

export const SCRIPT_ROUTE = 'passkeys.js';

/**
 * Runs in the browser, as a module. For each box of `views.ts` it asks for options, calls WebAuthn, and submits the
 * box's form with the result. It converts to and from JSON itself, as older browsers and some password managers cannot.
 */
export const SCRIPT = String.raw`
const toBytes = (text) => Uint8Array.from(atob(text.replace(/-/g, '+').replace(/_/g, '/')), (c) => c.charCodeAt(0));
const toText = (bytes) =>
  btoa(String.fromCharCode(...new Uint8Array(bytes))).replace(/\+/g, '-').replace(/\//g, '_').replace(/=/g, '');
const withIdBytes = (it) => ({ ...it, id: toBytes(it.id) });

class Refusal extends Error {}

async function optionsFor(box, signal) {
  const body = new URLSearchParams(new FormData(box.querySelector('form')));
  const answer = await fetch(box.dataset.options, { method: 'POST', headers: { accept: 'application/json' }, body, signal });
  const options = await answer.json();
  if (!answer.ok) throw Object.assign(new Refusal(options.message), { code: options.code, ofName: options.errors?.name });
  options.challenge = toBytes(options.challenge);
  options.user &&= withIdBytes(options.user);
  for (const list of ['allowCredentials', 'excludeCredentials']) options[list] &&= options[list].map(withIdBytes);
  return options;
}

function toJson({ rawId, type, response }) {
  const parts = { transports: response.getTransports?.() };
  for (const name of ['clientDataJSON', 'attestationObject', 'authenticatorData', 'signature', 'userHandle']) {
    if (response[name]) parts[name] = toText(response[name]);
  }
  return JSON.stringify({ id: toText(rawId), rawId: toText(rawId), type, response: parts, clientExtensionResults: {} });
}

function enhance(box) {
  const form = box.querySelector('form');
  const problem = box.querySelector('[role=alert]');
  const card = box.closest('.latchkey') ?? document;
  const nameField = 'autofill' in box.dataset && card.querySelector('input:is([autocomplete^=username], [autocomplete^=email])');
  let autofill, hasAutofill, isBusy;

  async function askAndSubmit(more) {
    const publicKey = await optionsFor(box, more.signal);
    const credential = await navigator.credentials[publicKey.user ? 'create' : 'get']({ publicKey, ...more });
    form.elements.credential.value = toJson(credential);
    // These boxes are shown once, in the form beside this one.
    for (const copy of form.querySelectorAll('input[data-copy]')) {
      copy.value = card.querySelector('[type=checkbox][name=' + copy.name + ']:checked') ? 'on' : '';
    }
    isBusy = true;
    form.submit();
  }

  function offerAutofill() {
    if (!hasAutofill || isBusy) return;
    autofill?.abort();
    const { signal } = (autofill = new AbortController());
    askAndSubmit({ mediation: 'conditional', signal }).catch(() => {});
    // The page may stay open for longer than its challenge lasts.
    setTimeout(() => signal.aborted || offerAutofill(), ${CHALLENGE_LIFETIME / 2});
  }

  function refuseName(text) {
    const input = form.elements.name;
    const note = document.getElementById(input.getAttribute('aria-describedby'));
    const hint = { className: note.className, textContent: note.textContent };
    Object.assign(note, { className: 'lk-invalid', textContent: text });
    input.ariaInvalid = 'true';
    input.focus();
    const undo = () => {
      if (hint.className === 'lk-hint') Object.assign(note, hint);
      input.ariaInvalid = null;
    };
    input.addEventListener('input', undo, { once: true });
  }

  form.addEventListener('submit', async (event) => {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    problem.hidden = true;
    // A browser runs one request at a time.
    autofill?.abort();
    try {
      await askAndSubmit({});
    } catch (error) {
      isBusy = false;
      if (error.code === 'CONFIRMATION_REQUIRED') return location.assign(box.dataset.confirm);
      if (error.code === 'LOGIN_REQUIRED') return location.reload();
      if (error.ofName) return refuseName(error.ofName);
      const own = error.name === 'InvalidStateError' ? box.dataset.known : box.dataset.failed;
      problem.textContent = error instanceof Refusal ? error.message : own;
      problem.hidden = false;
      offerAutofill();
    }
  });
  addEventListener('pageshow', (event) => {
    if (!event.persisted) return;
    isBusy = false;
    if (autofill) offerAutofill();
  });
  box.hidden = false;

  if (!nameField) return;
  PublicKeyCredential.isConditionalMediationAvailable?.().then((isAvailable) => {
    hasAutofill = isAvailable;
    if (!isAvailable) return;
    nameField.setAttribute('autocomplete', nameField.getAttribute('autocomplete') + ' webauthn');
    if (box.dataset.autofill === 'load' || document.activeElement === nameField) offerAutofill();
    else nameField.addEventListener('focus', offerAutofill, { once: true });
  });
}

if (window.PublicKeyCredential) {
  document.querySelectorAll('.lk-passkey[hidden]').forEach(enhance);
  document.querySelectorAll('.lk-no-passkey').forEach((note) => note.remove());
}
`;

/** In the script's URL, so that browsers can keep it and still get the next release's. */
export const SCRIPT_VERSION = sha256(SCRIPT).slice(0, 8);
