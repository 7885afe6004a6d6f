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
  if (input.type === "radio" && !(input.checked && input.value)) return undefined;
  if (input.type === "radio") return "text" in input.dataset ? input.value : input.value === "true";
  if ("now" in input.dataset) return withZone(new Date());
  if (input.type === "checkbox") return input.checked;
  if (input.value === "") return "empty" in input.dataset ? "" : undefined;
  if (input.type === "datetime-local") return withZone(fromLocalTime(input.value));
  return input.type === "number" || "number" in input.dataset ? Number(input.value) : input.value;
}

async function send(form) {
  const [method, url] = form.dataset.api.split(" ");
  const named = [...form.elements].filter((input) => input.name && !input.disabled);
  const typed = Object.fromEntries(named.map((i) => [i.name, valueOf(i)]).filter(([, v]) => v !== undefined));
  const fields = Object.assign(JSON.parse(form.dataset.given || "{}"), typed);
  if (form.dataset.check) {
    if (named.length) await call("PATCH", "/api/admin/settings", fields);
    return call(method, url, { name: form.dataset.check });
  }
  if (form.querySelector("[data-acquaintance]")) return admit(form, (more) => call(method, url, Object.assign(fields, more)));
  const chooser = form.querySelector('[type="file"]');
  const files = chooser ? [...chooser.files] : [];
  const put = (to, file) => call("PUT", `${to}?name=${encodeURIComponent(file.name)}`, file);
  if (!("upload" in form.dataset)) return files.length ? put(url, files[0]) : call(method, url, fields);
  const begun = await call(method, url, {});
  for (const file of files) await put(`${url}/${begun.upload}`, file);
  return begun;
}

// Saving one form draws a result's page again, and what was typed into the others must outlast that.
const touched = new Set();
document.addEventListener("input", (event) => touched.add(event.target));

function reloadAfter(sent) {
  const isDraft = (input) => input.form && input.form !== sent && input.form.dataset.api && !["password", "file"].includes(input.type);
  const drafts = [...touched].filter(isDraft).map((input) => {
    const { form, value, checked } = input;
    return { api: form.dataset.api, at: [...form.elements].indexOf(input), value, checked };
  });
  if (document.querySelector(".outcome")) {
    sessionStorage.setItem("drafts", JSON.stringify(drafts));
    history.scrollRestoration = "manual"; // the advice may have changed, so it is shown first
    scrollTo(0, 0);
  }
  location.reload();
}

for (const { api, at, value, checked } of JSON.parse(sessionStorage.getItem("drafts")) || []) {
  const form = [...document.forms].find((each) => each.dataset.api === api);
  if (!form) continue;
  touched.add(Object.assign(form.elements[at], { value, checked }));
  if (form.closest("details")) form.closest("details").open = true;
}
sessionStorage.removeItem("drafts");

for (const form of document.querySelectorAll("form[data-api]")) {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.dataset.confirm && !confirm(form.dataset.confirm)) return;
    const [button, output, problem] = ["button", "output", "[role=alert]"].map((s) => form.querySelector(s));
    if (!button) return;
    button.disabled = true;
    output.value = words.working;
    show(problem, "");
    try {
      const answer = await send(form);
      const filled = (text) => text.replace(/\{(\w+)\}/g, (_, key) => answer[key]);
      output.value = filled(form.dataset.done || "");
      if ("reload" in form.dataset) reloadAfter(form);
      else if (form.dataset.next) location.assign(filled(form.dataset.next));
    } catch (error) {
      output.value = "";
      show(problem, error.message);
    }
    button.disabled = false;
  });
}

for (const place of document.querySelectorAll("[data-today]")) {
  place.textContent = new Date().toLocaleDateString(document.documentElement.lang, { weekday: "long", year: "numeric", month: "long", day: "numeric" });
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
      prompt.textContent = checks.prompt || running.dataset.checking;
    } catch (error) {
      prompt.textContent = error.message;
    }
    setTimeout(watch, 500);
  };
  watch();
}

// What is scored must be what was shown, so a correction has to be applied first.
for (const form of document.querySelectorAll("[data-corrects]")) {
  form.addEventListener("input", () => {
    document.getElementById(form.dataset.corrects).hidden = true;
    form.querySelector("button").className = "primary";
  });
}
