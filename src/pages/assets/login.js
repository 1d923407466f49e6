// Polls the status of a pending login and updates the page. Without this script, the user can reload the page instead.
const POLL_MS = 1000;
const IDLE_POLL_MS = 5000;
const REQUEST_TIMEOUT_MS = 8000;
const FAILURES_BEFORE_OFFLINE_MESSAGE = 3;
const WALLET_OPEN_TIMEOUT_MS = 2500;
const EXPIRY_WARNING_SECONDS = 60;

const byId = (id) => document.getElementById(id);
const { state: initialState, status: statusUrl, self: selfUrl } = document.querySelector('[data-status]').dataset;
const timer = byId('timer');
const statusMessage = byId('news');

let shownState = initialState;
let isNavigating = false;
let failures = 0;
let nextPoll;
let pendingRequest;
let lastSeconds = Number(timer?.dataset.seconds);
// The countdown uses wall-clock time, because timers and performance.now() pause while a phone sleeps.
let deadline = Date.now() + lastSeconds * 1000;
let warned = lastSeconds < EXPIRY_WARNING_SECONDS;

function announce(message) {
  if (statusMessage && statusMessage.textContent !== message) statusMessage.textContent = message;
}

/**
 * Reloads the login page at most once. The reload may complete the login, which can happen only once, and a second
 * navigation would cancel the first.
 */
function reload() {
  if (isNavigating) return;
  isNavigating = true;
  location.replace(selfUrl);
}

/**
 * Shows a new login state without navigating. The wallet's redirect may be in progress in the same tab, and a
 * navigation by this script would cancel that redirect.
 */
function showInPlace(state) {
  shownState = state;
  const main = document.querySelector('main');
  main.firstElementChild.replaceWith(byId(state).content.cloneNode(true));
  const heading = main.querySelector('h1');
  document.title = heading.textContent;
  heading.focus();
}

function applyStatus({ state, secondsLeft }) {
  if (state !== shownState) {
    if (byId(state) instanceof HTMLTemplateElement) showInPlace(state);
    else reload();
  } else if (state === 'waiting') {
    // If the remaining time has grown, another tab has renewed the login and this page's QR code is outdated.
    if (secondsLeft > lastSeconds + 2) reload();
    lastSeconds = secondsLeft;
    const reportedDeadline = Date.now() + secondsLeft * 1000;
    // The server reports whole seconds, so correct the countdown only for large differences, or it would stutter.
    if (Math.abs(reportedDeadline - deadline) > 2000) deadline = reportedDeadline;
  }
}

async function poll() {
  clearTimeout(nextPoll);
  if (isNavigating || shownState === 'gone') return;
  // Abort the previous poll: a request that began before the tab was suspended may never complete.
  pendingRequest?.abort();
  const controller = (pendingRequest = new AbortController());
  const timeout = setTimeout(() => controller.abort(), REQUEST_TIMEOUT_MS);
  try {
    const loginStatus = await (await fetch(statusUrl, { cache: 'no-store', signal: controller.signal })).json();
    if (typeof loginStatus.state !== 'string') throw new Error('The gateway did not say how the login stands');
    if (failures >= FAILURES_BEFORE_OFFLINE_MESSAGE) announce('');
    failures = 0;
    if (!isNavigating) applyStatus(loginStatus);
  } catch {
    if (pendingRequest === controller && ++failures === FAILURES_BEFORE_OFFLINE_MESSAGE) {
      announce(statusMessage?.dataset.offline);
    }
  }
  clearTimeout(timeout);
  if (pendingRequest !== controller) return;
  const idle = shownState === 'expired' || document.hidden || failures >= FAILURES_BEFORE_OFFLINE_MESSAGE;
  nextPoll = setTimeout(poll, idle ? IDLE_POLL_MS : POLL_MS);
}

/**
 * Updates the countdown. Screen readers do not announce changes to a timer, so one warning is announced before expiry.
 */
function updateCountdown() {
  const seconds = Math.max(0, Math.ceil((deadline - Date.now()) / 1000));
  const clock = `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}`;
  if (timer.textContent !== clock) timer.textContent = clock;
  if (seconds < EXPIRY_WARNING_SECONDS && !warned) {
    warned = true;
    announce(timer.dataset.soon);
  }
}

async function presentThroughBrowser({ request, response, failed }) {
  announce('');
  try {
    const requestReply = await fetch(request, { cache: 'no-store' });
    if (!requestReply.ok) throw new Error('The gateway made no request');
    const { data } = await navigator.credentials.get({
      mediation: 'required',
      digital: { requests: [await requestReply.json()] },
    });
    // Early implementations of the Digital Credentials API return the wallet's response as a string instead of an
    // object.
    const body = typeof data === 'string' ? data : JSON.stringify(data);
    await fetch(response, { method: 'POST', headers: { 'Content-Type': 'application/json' }, body });
    reload();
  } catch {
    announce(failed);
  }
}

function offerDigitalCredentials(button) {
  const api = window.DigitalCredential;
  if (!api || api.userAgentAllowsProtocol?.('openid4vp-v1-signed') === false) return;
  let busy = false;
  button.hidden = false;
  button.addEventListener('click', async () => {
    if (busy) return;
    busy = true;
    await presentThroughBrowser(button.dataset);
    busy = false;
  });
}

// Browsers report no error if no wallet app handles the link. A wallet app that opens takes the focus, so show a hint
// if the page still has the focus after a delay.
byId('open')?.addEventListener('click', () => {
  const hint = setTimeout(() => document.hidden || announce(statusMessage.dataset.notOpened), WALLET_OPEN_TIMEOUT_MS);
  window.addEventListener('blur', () => clearTimeout(hint), { once: true });
});

byId('continue')?.addEventListener('click', (event) => {
  event.preventDefault();
  reload();
  // Re-enable the "Continue" link after a delay, in case the page load is cancelled or fails.
  setTimeout(resumePolling, REQUEST_TIMEOUT_MS);
});

function resumePolling() {
  isNavigating = false;
  poll();
}

document.addEventListener('visibilitychange', () => document.hidden || poll());
window.addEventListener('online', poll);
window.addEventListener('pageshow', ({ persisted }) => persisted && resumePolling());
if (timer) setInterval(updateCountdown, 250);
if (byId('digital')) offerDigitalCredentials(byId('digital'));
nextPoll = setTimeout(poll, POLL_MS);
