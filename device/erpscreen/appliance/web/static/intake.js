// Say whether a code has been here before, and send the version of its record that was shown.

// For each form, its last look-up: the query, and what the server knew.
const lastLookUps = new Map();

function queryOf(form) {
  const value = (name) => (form.elements[name] ? form.elements[name].value : "");
  const fields = {
    code: value("code"),
    age: value("age"),
    sex: value("sex"),
    day: value("recorded_on"),
  };
  return new URLSearchParams(fields).toString();
}

async function lookUp(form) {
  const query = queryOf(form);
  const known = await call("GET", `/api/patients?${query}`);
  if (query !== queryOf(form)) return known; // the form has changed meanwhile
  const place = form.querySelector("[data-acquaintance]");
  const offer = (selector, isOffered) => {
    const part = form.querySelector(selector);
    part.hidden = !isOffered;
    for (const input of part.querySelectorAll("input")) input.disabled = !isOffered;
  };
  place.textContent = known.text;
  if (!known.fits) place.className = "problem";
  else if (known.last_visit) place.className = "banner";
  else place.className = "small";
  offer("[data-if-new]", !known.last_visit);
  offer("[data-if-known]", known.last_visit);
  offer("[data-if-misfit]", !known.fits);
  form.querySelector("[data-if-known] a").href = `/visits/${known.last_visit}/patient`;
  lastLookUps.set(form, { query, known });
  return known;
}

// Sends the form with `post`, unless its code belongs to a record that the nurse has not been shown.
async function admit(form, post) {
  let seen = lastLookUps.get(form);
  if (!seen || seen.query !== queryOf(form)) {
    const known = await lookUp(form);
    const wasShown = seen && seen.known.version === known.version && known.fits;
    if (known.last_visit && !wasShown) throw new Error(known.text);
    seen = { known };
  }
  try {
    return await post({ patient_version: seen.known.version });
  } catch (error) {
    await lookUp(form).catch(() => {}); // the record may have changed, so show it as it is now
    throw error;
  }
}

for (const place of document.querySelectorAll("[data-acquaintance]")) {
  const form = place.closest("form");
  let waiting;
  const ask = () => {
    if (form.elements.code.value) lookUp(form).catch(() => {});
  };
  form.addEventListener("input", (event) => {
    if (!["code", "age", "sex", "recorded_on"].includes(event.target.name)) return;
    clearTimeout(waiting);
    waiting = setTimeout(ask, 300);
  });
  ask(); // it may have been typed before this script arrived
}

// Warn of sudden confusion, and of too low an age, as soon as either is entered. A new visit is
// then saved without the test.
for (const form of document.querySelectorAll("form[data-api]")) {
  const sudden = form.querySelector("[data-if-sudden]");
  const young = form.querySelector("[data-if-young]");
  if (!sudden && !young) continue;
  const button = form.querySelector("button");
  const usualLabel = button.textContent;
  const follow = () => {
    if (sudden) sudden.hidden = form.elements.sudden_onset.value !== "true";
    // One digit is an age that is still being typed.
    const age = young ? form.elements.age.value : "";
    if (young) young.hidden = age.length < 2 || Number(age) >= Number(young.dataset.ifYoung);
    if (!form.dataset.withoutTest) return;
    form.elements.consent.required = sudden.hidden;
    button.textContent = sudden.hidden && young.hidden ? usualLabel : form.dataset.withoutTest;
  };
  form.addEventListener("input", follow);
  form.addEventListener("change", follow);
  follow();
}
