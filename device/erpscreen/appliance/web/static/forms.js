// Sends each form that has a data-api. The `form` macro in macros/forms.html lists its options.

// As in "2027-06-01T09:30:00".
function localTime(date) {
  return new Date(date - date.getTimezoneOffset() * 60000).toISOString().slice(0, 19);
}

// As in "2027-06-01T09:30:00+02:00".
function withZone(date) {
  const sign = date.getTimezoneOffset() > 0 ? "-" : "+";
  const minutes = Math.abs(date.getTimezoneOffset());
  const twoDigits = (number) => String(Math.floor(number)).padStart(2, "0");
  return `${localTime(date)}${sign}${twoDigits(minutes / 60)}:${twoDigits(minutes % 60)}`;
}

// Older Safari would read the text of a local time as UTC.
function fromLocalTime(text) {
  const [year, month, ...rest] = text.split(/\D/).map(Number);
  return new Date(year, month - 1, ...rest);
}

// What to send for a field. Undefined leaves it out, so that the API's default applies.
// A radio button is sent as true or false, unless it has data-text. An empty field is left out,
// unless it has data-empty. data-number sends a number, and data-now sends the present time.
function valueOf(input) {
  if (input.type === "file") return undefined;
  if (input.type === "radio") {
    if (!input.checked || !input.value) return undefined;
    return "text" in input.dataset ? input.value : input.value === "true";
  }
  if ("now" in input.dataset) return withZone(new Date());
  if (input.type === "checkbox") return input.checked;
  if (input.value === "") return "empty" in input.dataset ? "" : undefined;
  if (input.type === "datetime-local") return withZone(fromLocalTime(input.value));
  if (input.type === "number" || "number" in input.dataset) return Number(input.value);
  return input.value;
}

function putFile(url, file) {
  return call("PUT", `${url}?name=${encodeURIComponent(file.name)}`, file);
}

async function send(form) {
  const [method, url] = form.dataset.api.split(" ");
  const inputs = [...form.elements].filter((input) => input.name && !input.disabled);
  const fields = JSON.parse(form.dataset.given || "{}");
  for (const input of inputs) {
    const value = valueOf(input);
    if (value !== undefined) fields[input.name] = value;
  }

  // A check of the equipment: its fields are settings, which are saved before it starts.
  if (form.dataset.check) {
    if (inputs.length) await call("PATCH", "/api/admin/settings", fields);
    return call(method, url, { name: form.dataset.check });
  }
  // A form with a patient's code, which intake.js looks up first.
  if (form.querySelector("[data-acquaintance]")) {
    return admit(form, (more) => call(method, url, Object.assign(fields, more)));
  }
  const chooser = form.querySelector('[type="file"]');
  const files = chooser ? [...chooser.files] : [];
  // A recording: the upload is opened, and then its files are sent one by one.
  if ("upload" in form.dataset) {
    const begun = await call(method, url, {});
    for (const file of files) await putFile(`${url}/${begun.upload}`, file);
    return begun;
  }
  // A backup or an update: the file is sent, and then the fields start the work on it.
  if ("withFile" in form.dataset) {
    await putFile(url, files[0]);
    return call(method, url, fields);
  }
  if (files.length) return putFile(url, files[0]);
  return call(method, url, fields);
}

// Saving one form, or changing the language, reloads the page. What was typed into its other forms
// is kept as drafts, and put back afterwards. Passwords and files are never kept.
const touched = new Set();
document.addEventListener("input", (event) => touched.add(event.target));

// What tells a form from the others on its page, in any language.
function nameOf(form) {
  const { api, given, check } = form.dataset;
  return [api || form.getAttribute("action"), given, check].join(" ");
}

function keepDrafts(sentForm) {
  const isDraft = (input) => {
    return input.form && input.form !== sentForm && !["password", "file"].includes(input.type);
  };
  const drafts = [...touched].filter(isDraft).map((input) => {
    const { form, value, checked } = input;
    return { name: nameOf(form), at: [...form.elements].indexOf(input), value, checked };
  });
  sessionStorage.setItem("drafts", JSON.stringify({ path: location.pathname, drafts }));
}

function restoreDrafts() {
  const kept = JSON.parse(sessionStorage.getItem("drafts"));
  sessionStorage.removeItem("drafts");
  if (!kept || kept.path !== location.pathname) return;
  for (const { name, at, value, checked } of kept.drafts) {
    const form = [...document.forms].find((each) => nameOf(each) === name);
    const input = form && form.elements[at];
    if (!input) continue;
    input.value = value;
    input.checked = checked;
    input.dispatchEvent(new Event("input", { bubbles: true }));
    reveal(input);
  }
}

function reloadAfter(sentForm) {
  if (document.getElementById("result")) {
    keepDrafts(sentForm);
    history.scrollRestoration = "manual"; // the advice may have changed, so it is shown first
    scrollTo(0, 0);
  }
  location.reload();
}

// For when the box is going away, and no link on the page would work.
function showOnly(text) {
  const main = document.querySelector("main");
  const heading = document.createElement("h1");
  heading.textContent = text;
  main.textContent = document.body.textContent = "";
  main.append(heading);
  document.body.append(main);
}

for (const button of document.querySelectorAll("[data-language]")) {
  button.addEventListener("click", () => {
    const forAYear = "path=/; max-age=31536000; samesite=lax";
    document.cookie = `erpscreen_language=${button.dataset.language}; ${forAYear}`;
    keepDrafts(null);
    location.reload();
  });
}

for (const form of document.querySelectorAll("form[data-api]")) {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.dataset.confirm && !confirm(form.dataset.confirm)) return;
    const button = form.querySelector("button:not([data-print])");
    const output = form.querySelector("output");
    const problem = form.querySelector("[role=alert]");
    if (!button) return;
    button.disabled = true;
    output.value = words.working;
    show(problem, "");
    try {
      const answer = await send(form);
      const filled = (text) => text.replace(/\{(\w+)\}/g, (_, key) => answer[key]);
      output.value = filled(form.dataset.done || "");
      if ("reload" in form.dataset) reloadAfter(form);
      else if ("final" in form.dataset) showOnly(output.value);
      else if (form.dataset.next) location.assign(filled(form.dataset.next));
    } catch (error) {
      output.value = "";
      show(problem, error.message);
    }
    button.disabled = false;
  });
}

for (const button of document.querySelectorAll("[data-print]")) {
  button.addEventListener("click", () => print());
}

for (const place of document.querySelectorAll("[data-today]")) {
  const inFull = { weekday: "long", year: "numeric", month: "long", day: "numeric" };
  place.textContent = new Date().toLocaleDateString(document.documentElement.lang, inFull);
}
for (const input of document.querySelectorAll('[type="datetime-local"]')) {
  input.value = localTime(new Date()).slice(0, 16);
}

// The page reloads after each tone, so a sound level that was typed meanwhile is kept. data-keep
// names the output and the volume, so that a reading is not kept once either has changed.
for (const input of document.querySelectorAll("[data-keep]")) {
  const key = `${input.name} ${input.dataset.keep}`;
  input.value = sessionStorage.getItem(key) || "";
  input.addEventListener("input", () => sessionStorage.setItem(key, input.value));
}

// While a check of the equipment runs, show its prompts, and reload when it ends.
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

// What is scored must be what was shown. So editing a correction to an upload hides the form that
// scores it, until the correction has been applied.
for (const form of document.querySelectorAll("[data-corrects]")) {
  form.addEventListener("input", () => {
    document.getElementById(form.dataset.corrects).hidden = true;
    form.querySelector("button").className = "primary";
  });
}

// A new diagnosis must not inherit the old one's date unseen.
for (const select of document.querySelectorAll("[data-clears]")) {
  select.addEventListener("change", () => (select.form.elements[select.dataset.clears].value = ""));
}

restoreDrafts();
