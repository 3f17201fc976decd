// Tell the style sheet how wide each formula is, so that it can shrink one to fit a phone.
window.addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  const formulas = [...document.querySelectorAll(".math mjx-math")];
  const widths = formulas.map(
    (formula) => formula.scrollWidth / parseFloat(getComputedStyle(formula).fontSize),
  );
  formulas.forEach((formula, k) => formula.style.setProperty("--width-in-em", widths[k]));
});
