// Opens the sections that a link, a button or the printer asks for. The page reads without this too.
{
  const folds = [...document.querySelectorAll("details")];
  const button = document.querySelector(".unfold");
  let foldedBeforePrinting = [];

  function reveal(hash) {
    const target = document.getElementById(hash.slice(1));
    for (const fold of folds) fold.open ||= fold.contains(target);
    target?.querySelector("summary")?.focus({ preventScroll: true });
    target?.scrollIntoView();
  }

  for (const link of document.querySelectorAll("nav a")) {
    link.addEventListener("click", (event) => {
      event.preventDefault(); // in a notebook's frame, the link would load the notebook
      reveal(link.hash);
    });
  }
  reveal(location.hash);

  button.hidden = false;
  button.addEventListener("click", () => {
    const isOpening = button.textContent === "Open all";
    for (const fold of folds) fold.open = isOpening;
    button.textContent = isOpening ? "Fold all" : "Open all";
  });

  window.addEventListener("beforeprint", () => {
    foldedBeforePrinting = folds.filter((fold) => !fold.open);
    for (const fold of foldedBeforePrinting) fold.open = true;
  });
  window.addEventListener("afterprint", () => {
    for (const fold of foldedBeforePrinting) fold.open = false;
  });
}
