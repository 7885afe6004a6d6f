"use strict";
// Forms post JSON to the API, and the live visit swaps in panels that the server has drawn.
// Nothing that a user typed is ever put into the page from here, except as text.
// It keeps to ES2017, and to what Safari 12.1 and Chrome 73 have: clinics own old tablets.

const csrf = document.querySelector('meta[name="csrf-token"]').content;
const OFFLINE = "The device does not answer. Any recording goes on; check this tablet's Wi-Fi.";

async function call(method, url, body) {
  const isFile = body instanceof Blob;
  const patience = new AbortController();
  if (method === "GET") setTimeout(() => patience.abort(), 5000);
  let response;
  try {
    response = await fetch(url, {
      method,
      headers: { "X-CSRF-Token": csrf, "Content-Type": isFile ? "application/octet-stream" : "application/json" },
      body: isFile ? body : JSON.stringify(body),
      signal: patience.signal,
    });
  } catch (error) {
    throw new Error(OFFLINE);
  }
  if (response.status === 401) location.assign("/login");
  const answer = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(answer.detail || "The device could not do that; try again.");
  return answer;
}

function show(problem, text) {
  problem.textContent = text;
  problem.hidden = !text;
}

function localTime(date) {
  return new Date(date - date.getTimezoneOffset() * 60000).toISOString().slice(0, 19);
}

function withZone(date) {
  const minutes = Math.abs(date.getTimezoneOffset());
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  return `${localTime(date)}${date.getTimezoneOffset() > 0 ? "-" : "+"}${two(minutes / 60)}:${two(minutes % 60)}`;
}

// Older Safari would read the text of a local time as UTC.
function fromLocalTime(text) {
  const [year, month, ...rest] = text.split(/\D/).map(Number);
  return new Date(year, month - 1, ...rest);
}

// An empty field is left out, so that the API's default applies.
function valueOf(input) {
  if (input.type === "file") return undefined;
  if (input.type === "radio") return input.checked ? input.value === "true" : undefined;
  if ("now" in input.dataset) return withZone(new Date());
  if (input.type === "checkbox") return input.checked;
  if (input.value === "") return "empty" in input.dataset ? "" : undefined;
  if (input.type === "datetime-local") return withZone(fromLocalTime(input.value));
  return input.type === "number" || "number" in input.dataset ? Number(input.value) : input.value;
}

async function send(form) {
  const [method, url] = form.dataset.api.split(" ");
  const named = [...form.elements].filter((input) => input.name);
  const fields = Object.fromEntries(named.map((i) => [i.name, valueOf(i)]).filter(([, v]) => v !== undefined));
  if (form.dataset.check) {
    if (named.length) await call("PATCH", "/api/admin/settings", fields);
    return call(method, url, { name: form.dataset.check });
  }
  const chooser = form.querySelector('[type="file"]');
  const files = chooser ? [...chooser.files] : [];
  const put = (to, file) => call("PUT", `${to}?name=${encodeURIComponent(file.name)}`, file);
  if (!("upload" in form.dataset)) return files.length ? put(url, files[0]) : call(method, url, fields);
  const { upload } = await call(method, url, {});
  for (const file of files) await put(`${url}/${upload}`, file);
  return call("POST", `${url}/${upload}/visit`, fields);
}

for (const form of document.querySelectorAll("form[data-api]")) {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.dataset.confirm && !confirm(form.dataset.confirm)) return;
    const [button, output, problem] = ["button", "output", "[role=alert]"].map((s) => form.querySelector(s));
    if (!button) return;
    button.disabled = true;
    output.value = "Working…";
    show(problem, "");
    try {
      const answer = await send(form);
      const filled = (text) => text.replace(/\{(\w+)\}/g, (_, key) => answer[key]);
      output.value = filled(form.dataset.done || "");
      if (form.dataset.next) location.assign(filled(form.dataset.next));
    } catch (error) {
      output.value = "";
      show(problem, error.message);
    }
    button.disabled = false;
  });
}

for (const place of document.querySelectorAll("[data-today]")) {
  place.textContent = new Date().toLocaleDateString(undefined, { weekday: "long", year: "numeric", month: "long", day: "numeric" });
}
for (const input of document.querySelectorAll('[type="datetime-local"]')) {
  input.value = localTime(new Date()).slice(0, 16);
}

// The page is drawn again after each tone, and a reading typed meanwhile must outlast that.
// One that was taken at another volume or output must not.
for (const input of document.querySelectorAll("[data-keep]")) {
  const key = `${input.name} ${input.dataset.keep}`;
  input.value = sessionStorage.getItem(key) || "";
  input.addEventListener("input", () => sessionStorage.setItem(key, input.value));
}

const running = document.querySelector("[data-running]");
if (running) {
  const watch = async () => {
    const prompt = running.querySelector("p");
    try {
      const checks = await call("GET", "/api/admin/checks");
      if (checks.running !== running.dataset.running) return location.reload();
      prompt.textContent = checks.prompt || "Checking…";
    } catch (error) {
      prompt.textContent = error.message;
    }
    setTimeout(watch, 500);
  };
  watch();
}

const live = document.getElementById("live");
if (live) {
  const problem = live.querySelector("[role=alert]");
  const shown = {};

  const refresh = async () => {
    try {
      const panels = await call("GET", "/api/visits/live/panels");
      if (String(panels.id) !== live.dataset.visit) return location.assign(`/visits/${live.dataset.visit}`);
      for (const panel of live.querySelectorAll("[data-panel]")) {
        const name = panel.dataset.panel;
        // Unchanged panels are left alone, so that a button does not vanish under a finger.
        if (shown[name] !== panels[name]) panel.innerHTML = (shown[name] = panels[name]).trim();
      }
      if (problem.textContent === OFFLINE) show(problem, "");
    } catch (error) {
      show(problem, error.message);
    }
    setTimeout(refresh, 500);
  };

  live.addEventListener("click", async (event) => {
    const button = event.target.closest("[data-action]");
    if (!button || (button.dataset.confirm && !confirm(button.dataset.confirm))) return;
    button.disabled = true;
    try {
      await call("POST", "/api/visits/live/commands", { action: button.dataset.action });
      show(problem, "");
    } catch (error) {
      show(problem, error.message);
    }
    setTimeout(() => (button.disabled = false), 1000);
  });

  if (navigator.wakeLock) navigator.wakeLock.request("screen").catch(() => {});
  refresh();
}

if (document.getElementById("status")) {
  setInterval(async () => {
    const html = await fetch("/").then((response) => response.text(), () => null);
    const fresh = html && new DOMParser().parseFromString(html, "text/html").getElementById("status");
    const old = document.getElementById("status");
    if (!fresh) old.querySelector("h1").textContent = "The device does not answer";
    else if (fresh.innerHTML !== old.innerHTML) old.replaceWith(fresh);
  }, 5000);
}
