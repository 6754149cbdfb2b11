for (const compare of document.querySelectorAll(".compare")) {
  const frame = compare.querySelector(".frame"), slider = compare.querySelector("input");
  const show = () => compare.style.setProperty("--split", `${slider.value}%`);
  const follow = (event) => {
    const box = frame.getBoundingClientRect();
    slider.value = (100 * (event.clientX - box.left)) / box.width;
    show();
  };
  slider.addEventListener("input", show);
  frame.addEventListener("click", follow);
  frame.addEventListener("pointerdown", (event) => frame.setPointerCapture(event.pointerId));
  frame.addEventListener("pointermove", (event) => event.buttons && follow(event));
}

const dialog = document.querySelector("dialog");
dialog.addEventListener("click", () => dialog.close());
for (const opener of document.querySelectorAll("figure > img, [data-enlarge]")) {
  opener.addEventListener("click", () => {
    const image = document.getElementById(opener.dataset.enlarge ?? opener.id).cloneNode();
    image.removeAttribute("id");
    dialog.querySelector("img")?.remove();
    dialog.append(image);
    dialog.showModal();
  });
}
