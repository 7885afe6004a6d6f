// One minute of animal naming: a timer and a tap counter. A reload loses neither.

const NAMING_MS = 60000;
const LATE_MS = 2000; // a page that sees the end later than this was asleep, and has missed taps

for (const task of document.querySelectorAll("[data-naming]")) {
  const start = task.querySelector("[data-start]");
  const counter = task.querySelector("[data-counter]");
  const timer = task.querySelector("[role=timer]");
  const tally = task.querySelector(".tally strong");
  const cancel = task.querySelector("[data-cancel]");
  const notice = task.querySelector("[role=status]");
  const form = task.querySelector("form");
  const key = `naming ${task.dataset.naming}`;
  // When it ends and the count so far, or null if no minute is running.
  let minute = JSON.parse(sessionStorage.getItem(key));

  const setMinute = (state) => {
    minute = state;
    sessionStorage.setItem(key, JSON.stringify(state));
    task.classList.toggle("running", Boolean(state));
    start.hidden = Boolean(state);
    form.hidden = Boolean(state);
    counter.hidden = !state;
    if (state) tally.textContent = state.count;
  };

  const tick = () => {
    if (!minute) return;
    const leftMs = minute.endsAt - Date.now();
    const seconds = Math.max(0, Math.ceil(leftMs / 1000));
    timer.textContent = `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
    if (leftMs > 0) return;
    const { count } = minute;
    setMinute(null);
    // A finger that is still tapping must not hit whatever takes the button's place.
    task.classList.add("resting");
    setTimeout(() => task.classList.remove("resting"), 1500);
    if (leftMs < -LATE_MS) return show(notice, task.dataset.broken);
    show(notice, task.dataset.over);
    form.elements.animals.value = count;
    // If saving will reload the page, leave time to read the notice first.
    const delayMs = "reload" in form.dataset ? 3000 : 0;
    setTimeout(() => form.querySelector("button").click(), delayMs);
  };

  start.addEventListener("click", () => {
    if (form.elements.animals.value && !confirm(task.dataset.again)) return;
    show(notice, "");
    form.querySelector("output").value = "";
    setMinute({ endsAt: Date.now() + NAMING_MS, count: 0 });
    tick();
  });
  cancel.addEventListener("click", () => setMinute(null));
  for (const button of task.querySelectorAll("[data-step]")) {
    button.addEventListener("click", () => {
      if (!minute) return;
      const count = Math.max(0, minute.count + Number(button.dataset.step));
      setMinute({ endsAt: minute.endsAt, count });
    });
  }
  if (minute) reveal(task);
  setMinute(minute);
  tick();
  setInterval(tick, 200);
}
