// Scroll through a recording. One request is in flight at a time, and the last position wins.

const viewer = document.getElementById("viewer");
if (viewer) {
  const slider = viewer.querySelector("[type=range]");
  const scale = viewer.querySelector("select");
  const paper = viewer.querySelector(".scrolls");
  const caption = viewer.querySelector("figcaption");
  const problem = viewer.querySelector("[role=alert]");
  const wanted = () => `${viewer.dataset.source}&at=${slider.value}&scale=${scale.value}`;
  let isBusy = false;

  const draw = async () => {
    if (isBusy) return;
    isBusy = true;
    const url = wanted();
    try {
      const part = await call("GET", url, undefined, 60000);
      paper.innerHTML = part.svg;
      caption.textContent = part.caption;
      show(problem, "");
    } catch (error) {
      show(problem, error.message);
    }
    isBusy = false;
    if (url !== wanted()) draw();
  };
  const goTo = (seconds) => {
    slider.value = seconds;
    draw();
  };

  slider.addEventListener("input", draw);
  scale.addEventListener("change", draw);
  for (const button of viewer.querySelectorAll("[data-step]")) {
    button.addEventListener(
      "click",
      () => goTo(Number(slider.value) + Number(button.dataset.step)),
    );
  }
  const strip = viewer.querySelector(".strip");
  strip.addEventListener("click", (event) => {
    const box = strip.getBoundingClientRect();
    const share = (event.clientX - box.left) / box.width;
    goTo(share * strip.dataset.seconds - 5); // the ten seconds around the tap
  });
  draw();
}
