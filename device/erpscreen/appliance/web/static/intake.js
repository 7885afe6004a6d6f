// Say whether a code has been here before, and send the version of its record that was shown.

const acquainted = new Map();

function questionOf(form) {
  const value = (name) => (form.elements[name] ? form.elements[name].value : "");
  return String(new URLSearchParams({ code: value("code"), age: value("age"), sex: value("sex"), day: value("recorded_on") }));
}

async function lookUp(form) {
  const question = questionOf(form);
  const known = await call("GET", `/api/patients?${question}`);
  if (question !== questionOf(form)) return known;
  const place = form.querySelector("[data-acquaintance]");
  const offer = (selector, isOffered) => {
    const part = form.querySelector(selector);
    part.hidden = !isOffered;
    for (const input of part.querySelectorAll("input")) input.disabled = !isOffered;
  };
  place.textContent = known.text;
  place.className = !known.fits ? "problem" : known.last_visit ? "banner" : "small";
  offer("[data-if-new]", !known.last_visit);
  offer("[data-if-known]", known.last_visit);
  offer("[data-if-misfit]", !known.fits);
  form.querySelector("[data-if-known] a").href = `/visits/${known.last_visit}/patient`;
  acquainted.set(form, { question, known });
  return known;
}

async function admit(form, post) {
  let seen = acquainted.get(form);
  if (!seen || seen.question !== questionOf(form)) {
    const known = await lookUp(form);
    const isNews = known.last_visit && !(seen && seen.known.version === known.version && known.fits);
    if (isNews) throw new Error(known.text);
    seen = { known };
  }
  try {
    return await post({ patient_version: seen.known.version });
  } catch (error) {
    await lookUp(form).catch(() => {});
    throw error;
  }
}

for (const place of document.querySelectorAll("[data-acquaintance]")) {
  const form = place.closest("form");
  let waiting;
  const ask = () => form.elements.code.value && lookUp(form).catch(() => {});
  form.addEventListener("input", (event) => {
    if (!["code", "age", "sex", "recorded_on"].includes(event.target.name)) return;
    clearTimeout(waiting);
    waiting = setTimeout(ask, 300);
  });
  ask(); // it may have been typed before this script arrived
}

// Sudden confusion cannot wait for the rest of the form.
for (const warning of document.querySelectorAll("[data-if-sudden]")) {
  const form = warning.closest("form");
  const button = form.querySelector("button");
  const usualLabel = button.textContent;
  const follow = () => {
    const isSudden = form.elements.sudden_onset.value === "true";
    warning.hidden = !isSudden;
    if (!form.dataset.withoutTest) return;
    form.elements.consent.required = !isSudden;
    button.textContent = isSudden ? form.dataset.withoutTest : usualLabel;
  };
  form.addEventListener("change", follow);
  follow();
}
