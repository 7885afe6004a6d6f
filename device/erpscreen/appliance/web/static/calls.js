"use strict";
// The scripts in this folder are joined and served as one, with this one first, so each can use
// the others' names. Forms post JSON to the API, and the server draws everything.
// Nothing that a user typed is ever put into the page from here, except as text.
// It keeps to ES2017, and to what Safari 12.1 and Chrome 73 have: clinics own old tablets.

const csrf = document.querySelector('meta[name="csrf-token"]').content;
// Translated sentences, from the data-* attributes in base.html.
const words = document.body.dataset;
// The version of the record that this page shows. The server refuses a change to an older one.
let version = words.version;

// Calls the API and returns its answer, or throws an error whose message can be shown.
// A reply that is cut off or garbled counts as no reply. A `patienceMs` of 0 waits for ever.
async function call(method, url, body, patienceMs = method === "GET" ? 5000 : 0) {
  const isFile = body instanceof Blob;
  const headers = {
    "X-CSRF-Token": csrf,
    "Content-Type": isFile ? "application/octet-stream" : "application/json",
  };
  if (version && method !== "GET") headers["If-Match"] = version;
  const patience = new AbortController();
  if (patienceMs) setTimeout(() => patience.abort(), patienceMs);
  let response, answer;
  try {
    response = await fetch(url, {
      method,
      headers,
      body: isFile ? body : JSON.stringify(body),
      signal: patience.signal,
    });
    answer = response.status === 204 ? {} : await response.json();
  } catch (error) {
    if (response && !response.ok) throw new Error(words.failed);
    throw new Error(method === "GET" ? words.offline : words.unsure);
  }
  if (response.status === 401) location.assign("/login");
  if (!response.ok) throw new Error(answer.detail || words.failed);
  if (version && method !== "GET") version = response.headers.get("ETag") || version;
  return answer;
}

// Puts the text into the element, or hides the element if the text is empty.
function show(element, text) {
  element.textContent = text;
  element.hidden = !text;
}

// Opens every fold that the element is in, or is.
function reveal(element) {
  for (let fold = element.closest("details"); fold; fold = fold.parentElement.closest("details")) {
    fold.open = true;
  }
}

// A link to a fold opens it.
const linked = location.hash && document.getElementById(location.hash.slice(1));
if (linked) reveal(linked);

// This uses execCommand, because navigator.clipboard needs TLS and a newer tablet.
// If copying fails, the text is left open and selected, to be copied by hand.
for (const button of document.querySelectorAll("[data-copy]")) {
  button.addEventListener("click", () => {
    const box = document.getElementById(button.dataset.copy);
    const holder = box.closest("details");
    holder.open = true;
    box.select();
    box.setSelectionRange(0, box.value.length);
    const isCopied = document.execCommand("copy");
    holder.open = !isCopied;
    button.focus();
    document.getElementById("copied").value = isCopied
      ? button.dataset.done
      : button.dataset.failed;
  });
}
