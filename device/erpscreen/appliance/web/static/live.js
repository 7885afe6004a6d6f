// Pages that follow the device: the visit that is under way, and the status.

// Keeps the tablet from locking. WebKit grants the lock only during a tap, and every browser drops
// it when the page is hidden. So it is asked for again at each tap, and on each return to the page.
function keepAwake() {
  if (!navigator.wakeLock) return;
  let lock = null;
  const ask = async () => {
    if (lock || document.visibilityState !== "visible") return;
    try {
      const granted = await navigator.wakeLock.request("screen");
      if (lock) return granted.release(); // a second tap was quicker
      lock = granted;
      lock.addEventListener("release", () => (lock = null));
    } catch (error) {
      // It was refused, so the next tap asks again.
    }
  };
  // Captured, so that it comes before a question that would use the tap up.
  document.addEventListener("click", ask, true);
  document.addEventListener("visibilitychange", ask);
  ask();
}

const live = document.getElementById("live");
if (live) {
  const problem = live.querySelector("[role=alert]");
  const shown = {}; // each panel's HTML, by its name
  const naming = document.getElementById("naming");
  let isNamingSkipped = false;
  naming.querySelector("[data-skip]").addEventListener("click", () => {
    naming.querySelector("[data-cancel]").click();
    isNamingSkipped = true;
    naming.hidden = true;
  });
  live.addEventListener("click", (event) => {
    if (!event.target.matches("[href='#naming']")) return;
    isNamingSkipped = false;
    naming.hidden = false;
  });

  const refresh = async () => {
    try {
      const panels = await call("GET", "/api/visits/live/panels");
      if (!panels || !("id" in panels)) throw new Error(words.offline);
      // This visit has ended, so go to its closing screen.
      if (String(panels.id) !== live.dataset.visit) {
        return location.assign(`/visits/${live.dataset.visit}/closing`);
      }
      for (const panel of live.querySelectorAll("[data-panel]")) {
        const name = panel.dataset.panel;
        // Unchanged panels are left alone, so that a button does not vanish under a finger.
        if (shown[name] === panels[name]) continue;
        shown[name] = panels[name];
        panel.innerHTML = panels[name].trim();
      }
      // Animal naming belongs to the first step, but stays in mid-minute or with its count unsaved.
      const isUnfinished = naming.querySelector(".running, .resting, [role=alert]:not([hidden])");
      naming.hidden = isNamingSkipped || !(panels.step === "contact" || isUnfinished);
      for (const help of live.querySelectorAll("[data-help]")) {
        help.hidden = help.dataset.help !== panels.step;
      }
      document.getElementById("fitting").hidden = panels.step !== "contact";
      if (problem.textContent === words.offline) show(problem, "");
    } catch (error) {
      show(problem, error.message);
    }
    setTimeout(refresh, 500);
  };

  live.addEventListener("click", async (event) => {
    const button = event.target.closest("[data-action]");
    if (!button || (button.dataset.confirm && !confirm(button.dataset.confirm))) return;
    if (naming.querySelector(".running") && button.dataset.action !== "abort") {
      return show(problem, naming.dataset.busy);
    }
    button.disabled = true;
    try {
      const command = { action: button.dataset.action, version: button.dataset.version };
      await call("POST", "/api/visits/live/commands", command, 5000);
      show(problem, "");
    } catch (error) {
      show(problem, error.message);
    }
    setTimeout(() => (button.disabled = false), 1000);
  });

  keepAwake();
  refresh();
}

// The status card from a new copy of the page, or null if that did not arrive whole.
async function fetchStatus() {
  try {
    const response = await fetch("/");
    const html = await response.text();
    if (!html.includes("</html>")) return null;
    return new DOMParser().parseFromString(html, "text/html").getElementById("status");
  } catch (error) {
    return null;
  }
}

if (document.getElementById("status")) {
  setInterval(async () => {
    const fresh = await fetchStatus();
    const old = document.getElementById("status");
    if (!fresh) old.querySelector("h1").textContent = words.silent;
    else if (fresh.innerHTML !== old.innerHTML) old.replaceWith(fresh);
  }, 5000);
}

// While the box works, restarts or waits for its USB key, ask for this page again until the box sends
// the browser on. A box that is restarting does not answer, so a failure only means asking again.
if (document.querySelector("#wait, #unlocking")) {
  const ask = async () => {
    const patience = new AbortController();
    setTimeout(() => patience.abort(), 20000);
    try {
      const response = await fetch(location.pathname, { signal: patience.signal });
      if (response.redirected) return location.assign(response.url);
      // The USB key opened the data between two questions, so this is now the status page.
      if ((await response.text()).includes('id="status"')) return location.assign("/login");
    } catch (error) {
      // It is asked again below.
    }
    setTimeout(ask, 2000);
  };
  setTimeout(ask, 1000);
}
