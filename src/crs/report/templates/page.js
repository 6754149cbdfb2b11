for (const compare of document.querySelectorAll(".compare")) {
  const frame = /** @type {HTMLElement} */ (compare.querySelector(".frame"));
  const slider = /** @type {HTMLInputElement} */ (compare.querySelector("input"));
  const show = () => /** @type {HTMLElement} */ (compare).style.setProperty("--split", `${slider.value}%`);
  const follow = (/** @type {MouseEvent} */ event) => {
    const box = frame.getBoundingClientRect();
    slider.valueAsNumber = (100 * (event.clientX - box.left)) / box.width;
    show();
  };
  slider.addEventListener("input", show);
  frame.addEventListener("click", follow);
  frame.addEventListener("pointerdown", (event) => frame.setPointerCapture(event.pointerId));
  frame.addEventListener("pointermove", (event) => event.buttons && follow(event));
}

const dialog = /** @type {HTMLDialogElement} */ (document.querySelector("dialog"));
dialog.addEventListener("click", () => dialog.close());
for (const opener of document.querySelectorAll("figure > img, [data-enlarge]")) {
  opener.addEventListener("click", () => {
    const original = document.getElementById(opener.getAttribute("data-enlarge") ?? opener.id);
    const image = /** @type {HTMLElement} */ (original?.cloneNode());
    image.removeAttribute("id");
    dialog.querySelector("img")?.remove();
    dialog.append(image);
    dialog.showModal();
  });
}

/** Open the chapter that a link leads to or into. */
function openChapterOf(/** @type {string} */ hash) {
  const target = document.getElementById(hash.slice(1));
  (target?.closest(".chapter") ?? target?.querySelector(".chapter"))?.setAttribute("open", "");
}

function openAll() {
  for (const chapter of document.querySelectorAll(".chapter")) chapter.setAttribute("open", "");
}

for (const link of document.querySelectorAll("a")) link.addEventListener("click", () => openChapterOf(link.hash));
document.getElementById("open-all")?.addEventListener("click", openAll);
addEventListener("beforeprint", openAll);
openChapterOf(location.hash);
