// One minute of animal naming: a timer and a tap counter. A reload loses neither.

const NAMING_MS = 60000;
const LATE_MS = 2000; // a page that sees the end later than this was asleep, and has missed taps

for (const task of document.querySelectorAll("[data-naming]")) {
  const [start, counter, timer, tally, cancel, notice, form] = [
    "[data-start]", "[data-counter]", "[role=timer]", ".tally strong", "[data-cancel]", "[role=status]", "form",
  ].map((selector) => task.querySelector(selector));
  const key = `naming ${task.dataset.naming}`;
  let minute = JSON.parse(sessionStorage.getItem(key));

  const keep = (state) => {
    minute = state;
    sessionStorage.setItem(key, JSON.stringify(state));
    task.classList.toggle("running", Boolean(state));
    start.hidden = form.hidden = Boolean(state);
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
    keep(null);
    // A finger that is still tapping must not hit whatever takes the button's place.
    task.classList.add("resting");
    setTimeout(() => task.classList.remove("resting"), 1500);
    if (leftMs < -LATE_MS) return show(notice, task.dataset.broken);
    show(notice, task.dataset.over);
    form.elements.animals.value = count;
    // A page that is drawn again after saving first leaves time to read the notice.
    setTimeout(() => form.querySelector("button").click(), "reload" in form.dataset ? 3000 : 0);
  };

  start.addEventListener("click", () => {
    if (form.elements.animals.value && !confirm(task.dataset.again)) return;
    show(notice, "");
    form.querySelector("output").value = "";
    keep({ endsAt: Date.now() + NAMING_MS, count: 0 });
    tick();
  });
  cancel.addEventListener("click", () => keep(null));
  for (const button of task.querySelectorAll("[data-step]")) {
    button.addEventListener("click", () => {
      if (minute) keep({ endsAt: minute.endsAt, count: Math.max(0, minute.count + Number(button.dataset.step)) });
    });
  }
  if (minute && task.closest("details")) task.closest("details").open = true;
  keep(minute);
  tick();
  setInterval(tick, 200);
}
