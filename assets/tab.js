// The two things that a tab tells the server without being asked: which work it had before a
// reload, and that it would like news of a job.
//
// Every message names the page on show. One that is sent while a click is being answered can
// therefore undo the change of page that the click leads to. So these wait until the app is idle.

const STATE = "data-test-script-state";
const QUIET_MS = 150; // One run can lead straight into another.
const ANSWER_MS = 5000; // Some messages start no run.
const NEWS_MS = 600;

function watch() {
  const seen = { changed: performance.now(), sent: -Infinity };
  new MutationObserver(() => (seen.changed = performance.now())).observe(document, {
    subtree: true,
    attributeFilter: [STATE],
  });
  // The state changes only once the server has answered, so sending is watched too.
  const { send } = WebSocket.prototype;
  WebSocket.prototype.send = function (message) {
    seen.sent = performance.now();
    return send.call(this, message);
  };
  return seen;
}

// Calls `speak` once, at the first idle moment after `delay`. Returns a function that calls it off.
function whenIdle(speak, delay = 0) {
  const seen = window.pcabmSeen;
  const from = performance.now() + delay;
  const timer = setInterval(() => {
    const now = performance.now();
    const isAnswered = seen.sent < seen.changed || now - seen.sent > ANSWER_MS;
    const state = document.querySelector(`[${STATE}]`)?.getAttribute(STATE) ?? "notRunning";
    if (now < from || !isAnswered || state !== "notRunning" || now - seen.changed < QUIET_MS) return;
    clearInterval(timer);
    seen.sent = now;
    speak();
  }, 25);
  return () => clearInterval(timer);
}

function remember({ data, setStateValue }) {
  window.pcabmStopAsking?.();
  const token = sessionStorage.getItem("pcabm");
  if (token && token !== data.token && token !== data.heard) {
    // The earlier token stays until the server has heard it, in case of another reload.
    const hadWork = sessionStorage.getItem("pcabm is empty") !== "true";
    const earlier = { token, hadWork, to: data.token };
    window.pcabmStopAsking = whenIdle(() => setStateValue("earlier", earlier));
  } else {
    sessionStorage.setItem("pcabm", data.token);
    sessionStorage.setItem("pcabm is empty", !data.hasWork);
  }
}

function askForNews({ parentElement, setTriggerValue }) {
  const ask = () => {
    parentElement.stopAsking = whenIdle(() => {
      setTriggerValue("news", true);
      ask();
    }, NEWS_MS);
  };
  parentElement.stopAsking?.();
  ask();
  return () => parentElement.stopAsking();
}

export default function (component) {
  window.pcabmSeen ??= watch();
  return component.data.token ? remember(component) : askForNews(component);
}
